"""Checks an installation, and says what to change. It stores nothing and sends no message."""

import time
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from app.core import mail
from app.core.database import Database
from app.core.errands import Setback
from app.core.mail_server import mail_server
from app.core.settings import Settings
from app.operations.database_checks import database_findings
from app.operations.findings import Finding, finding
from workers.broker import broker_trouble

MAX_BACKUP_AGE_HOURS = 26
BACKUP_ENDINGS = (".db", ".dump", ".sql", ".gz")


def examine(db: Database, settings: Settings, api_processes: int = 1) -> list[Finding]:
    return [*_database(db, settings, api_processes), _broker(settings), _mail(settings), _backup(settings.backup_dir)]


def proxy_findings(faults: list[str]) -> list[Finding]:
    return [finding("proxy", "fault", fault) for fault in faults] or [finding("proxy", "ok", "no header is amiss")]


def _database(db: Database, settings: Settings, api_processes: int) -> Iterator[Finding]:
    try:
        yield from database_findings(db, settings, api_processes)
    except DBAPIError as error:
        yield finding("database", "fault", f"HUBMARKET_DATABASE_URL cannot be used: {str(error.orig).splitlines()[0]}")


def _broker(settings: Settings) -> Finding:
    if not settings.broker_url:
        return finding("broker", "ok", "there is none, so `hubmarket serve` does the work itself")
    if trouble := broker_trouble(settings):
        own_authority = " For your own authority, add ?ssl_ca_certs=FILE." if "certificate" in trouble else ""
        return finding("broker", "fault", f"HUBMARKET_BROKER_URL cannot be used: {trouble}{own_authority}")
    if "ssl_cert_reqs=" in settings.broker_url and "required" not in settings.broker_url.lower():
        return finding("broker", "warning", "any certificate is accepted; take ssl_cert_reqs out of the address")
    return finding("broker", "ok", "Redis answers")


def _mail(settings: Settings) -> Finding:
    if not settings.smtp_url:
        return finding("mail", "warning", "invoices and alarms reach nobody by e-mail; set HUBMARKET_SMTP_URL")
    try:
        mail.sign_in(mail_server(settings.smtp_url))
    except Setback as setback:
        return finding("mail", "fault", f"the mail server {setback}")
    return finding("mail", "ok", "the mail server takes the login")


def _backup(folder: Path | None) -> Finding:
    if folder is None:
        return finding("backup", "warning", "its age is not known; name the backups' folder in HUBMARKET_BACKUP_DIR")
    try:
        files = [path.stat() for path in folder.iterdir() if path.suffix in BACKUP_ENDINGS]
    except OSError as error:
        return finding("backup", "fault", f"HUBMARKET_BACKUP_DIR cannot be read: {error.strerror}")
    if not (times := [file.st_mtime for file in files if file.st_size]):
        return finding("backup", "fault", f"there is none in {folder}; make one now, and then every night")
    hours = (time.time() - max(times)) / 3600
    if hours > MAX_BACKUP_AGE_HOURS:
        return finding("backup", "fault", f"the last one is {hours:.0f} hours old; see why the nightly job stopped")
    return finding("backup", "ok", f"the last one is {hours:.0f} hours old")
