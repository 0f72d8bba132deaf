"""What HUBMARKET_SMTP_URL says."""

from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import unquote, urlsplit

Tls = Literal["starttls", "implicit", "none"]
SCHEMES: dict[str, tuple[Tls, int]] = {
    "smtp": ("starttls", 587),
    "smtps": ("implicit", 465),
    "smtp+plain": ("none", 25),
}
FORM = (
    "must be smtp://name:password@host:587, smtps://name:password@host:465 or smtp+plain://host:25, "
    "with / ? # and % in a password written as %2F %3F %23 and %25"
)


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    tls: Tls
    user: str
    password: str = field(repr=False)


def mail_server(url: str) -> MailServer:
    """Raises ValueError, which never quotes the address."""
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError(FORM) from None
    if parts.scheme not in SCHEMES or not parts.hostname or parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError(FORM)
    tls, usual_port = SCHEMES[parts.scheme]
    user = unquote(parts.username or "")
    password = unquote(parts.password or "")
    if user and tls == "none":
        raise ValueError("would send a password unencrypted; use smtp:// or smtps://")
    if not f"{user}{password}".isascii():
        raise ValueError("must have a name and a password in ASCII")
    return MailServer(parts.hostname, port or usual_port, tls, user, password)
