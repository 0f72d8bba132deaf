"""Commands that verify and back up the database in HUBMARKET_DATABASE_URL."""

from contextlib import closing
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubmarket.cli.output import AsJson, fail, print_json, progress_lines
from hubmarket.cli.service import PANEL, opened
from solvers.documents import read_json
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from app.verification.receipts import Kept
    from app.verification.report import Report

commands = typer.Typer()
DAY = ["%Y-%m-%d"]


@commands.command(rich_help_panel=PANEL)
def verify(
    auction: Annotated[str | None, typer.Argument(help="An id, or MARKET/DATE. Without it, every auction.")] = None,
    market: Annotated[str | None, typer.Option(help="Only this market, by name or id.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=DAY, help="The first delivery date.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=DAY, help="The last delivery date.")] = None,
    receipt: Annotated[list[Path] | None, typer.Option(help="A JSON file of kept receipts. Can be repeated.")] = None,
    participant: Annotated[str | None, typer.Option(help="Whose receipts they are.")] = None,
    rerun: Annotated[bool, typer.Option(help="Clear each published case again, which takes most of the time.")] = True,
    as_json: AsJson = False,
) -> None:
    """Check stored bids, cases, results and the ledger against one another. Exit 1 on any difference."""
    from app.verification import verify as verification
    from app.verification.scope import Scope

    if first and last and first > last:
        raise invalid("to", "is before --from")
    scope = Scope(auction, market, first.date() if first else None, last.date() if last else None)
    kept = _kept(participant, receipt or [])
    with opened() as (db, settings):
        options = settings.solver_options(progress_lines())
        report = verification.verify(db, scope, options, kept, clear_again=rerun)
    if as_json:
        print_json({"ok": not report.differences, **asdict(report)})
    else:
        _print_report(report)
    if report.differences:
        raise typer.Exit(1)


@commands.command(rich_help_panel=PANEL)
def backup(file: Annotated[Path, typer.Argument(help="Where to write the copy. It must not exist.")]) -> None:
    """Copy a SQLite database, even while it is in use. For Postgres, use pg_dump."""
    from app.core.backup import back_up
    from app.core.database import Database
    from app.core.errors import NotReady
    from app.core.settings import read_settings

    with closing(Database(read_settings().database_url)) as db:
        try:
            back_up(db, file)
        except NotReady as error:
            fail(1, error)
    print(f"The backup is in {file}.")


def _kept(participant: str | None, files: list[Path]) -> "Kept | None":
    from app.verification.receipts import Kept, parse_receipts

    if (participant is None) != (not files):
        raise invalid("receipt", "give --receipt and --participant together")
    receipts = []
    for file in files:
        try:
            receipts += parse_receipts(read_json(file.read_bytes()))
        except OSError as error:
            raise invalid("receipt", f"{file} cannot be read: {error.strerror}") from None
    return None if participant is None else Kept(participant, receipts)


def _print_report(report: "Report") -> None:
    for label, findings in (("Note", report.notes), ("DIFFERENCE", report.differences)):
        for one in findings:
            print(printable(f"{label} in {one.subject}, {one.kind}: {one.detail}", 2_000))
    counts = f"Auctions: {report.auctions:,}. Cleared again: {report.cleared_again:,}."
    receipts = f" Receipts: {report.receipts:,}." if report.receipts else ""
    days = f" Settled days: {report.days:,}." if report.days else ""
    print(f"{counts}{days}{receipts} Differences: {len(report.differences):,}.")
