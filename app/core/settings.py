"""Settings, read from HUBMARKET_* environment variables."""

import re
from email.utils import parseaddr
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.core.mail_server import mail_server
from solvers.errors import InvalidInput, Problem, from_validation
from solvers.mechanism import Options, Progress

BID_BYTES = 4_000_000
_REDIS_URL = re.compile(r"rediss?://([^/?#]*@)?([\w.-]*|\[[\w:.%]+])(:\d{1,5})?(/\d*)?(\?[^@#]*)?")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HUBMARKET_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///hubmarket.db", repr=False)
    broker_url: str | None = Field(None, repr=False)
    pool_size: int = Field(16, ge=2)
    sweep_seconds: float = Field(1.0, gt=0, le=60)
    lease_seconds: float = Field(30.0, gt=0, le=3600)
    requests_per_second: float = Field(200.0, ge=0, allow_inf_nan=False)
    bid_bytes: int = Field(BID_BYTES, ge=0)
    solver_seconds: float = Field(600.0, gt=0, allow_inf_nan=False)
    clearing_seconds: float = Field(1800.0, gt=0, allow_inf_nan=False)
    smtp_url: str | None = Field(None, repr=False)
    mail_from: str | None = Field(None, validate_default=True)
    public_url: str | None = Field(None, validate_default=True)
    allowed_networks: str = ""
    backup_dir: Path | None = None

    @property
    def sub_path(self) -> str:
        """Such as /market. Empty where the console has a host to itself."""
        return urlsplit(self.public_url or "").path

    @property
    def private_networks(self) -> list[IPv4Network | IPv6Network]:
        return _networks(self.allowed_networks)

    def solver_options(self, progress: Progress) -> Options:
        return Options(progress=progress, solver_seconds=self.solver_seconds, clearing_seconds=self.clearing_seconds)

    @field_validator("broker_url")
    @classmethod
    def _is_redis(cls, url: str | None) -> str | None:
        if not url or url.startswith("redis+socket://"):
            return url
        if not _REDIS_URL.fullmatch(url):
            raise ValueError(
                "must be a Redis URL, such as redis://:password@localhost:6379/0, "
                "with / ? # and % in a password written as %2F %3F %23 and %25"
            )
        # Left to itself, Celery accepts any certificate.
        if url.startswith("rediss://") and "ssl_cert_reqs" not in parse_qs(url.partition("?")[2]):
            return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
        return url

    @field_validator("smtp_url")
    @classmethod
    def _is_smtp(cls, url: str | None) -> str | None:
        if url:
            mail_server(url)
        return url

    @field_validator("mail_from")
    @classmethod
    def _is_sender(cls, sender: str | None, info: ValidationInfo) -> str | None:
        is_right = sender and sender.isprintable() and re.fullmatch(r"[!-?A-~]+@[\w.-]+", parseaddr(sender)[1], re.A)
        if (sender or info.data.get("smtp_url")) and not is_right:
            raise ValueError("must be the sender of e-mails, such as Energy Cooperative <market@example.org>")
        return sender

    @field_validator("public_url")
    @classmethod
    def _is_web_address(cls, url: str | None, info: ValidationInfo) -> str | None:
        if (url or info.data.get("smtp_url")) and not re.fullmatch(
            r"https?://[^\s/?#@]+(/[A-Za-z0-9_.~-]+)*/?", url or ""
        ):
            raise ValueError("must be the console's address for links in e-mails, such as https://market.example.org")
        return url and url.rstrip("/")

    @field_validator("allowed_networks")
    @classmethod
    def _are_networks(cls, text: str) -> str:
        _networks(text)
        return text


def _networks(text: str) -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(part) for part in text.replace(",", " ").split()]
    except ValueError as error:
        raise ValueError(f"must be ranges such as 192.168.1.0/24, with commas between them: {error}") from None


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        problems = from_validation(error.errors()).problems
        raise InvalidInput(*(Problem(f"HUBMARKET_{p.field.upper()}", p.cause) for p in problems)) from None
