"""Sends one e-mail by SMTP."""

import smtplib
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, parseaddr

from email_validator import validate_email

from app.core.downloads import Download
from app.core.errands import Setback
from app.core.mail_server import MailServer
from solvers.errors import printable

STEP_SECONDS = 15
# The library would decode this as the start of an encoded word, and what comes out may hold a line break.
ENCODED_WORD = "=?"


def compose(
    sender: str, to: str, subject: str, text: str, message_id: str, attachments: Sequence[Download] = ()
) -> EmailMessage:
    """A plain-text message. Nothing in `to` or `subject` can add a header."""
    try:
        address = validate_email(to, check_deliverability=False, test_environment=True)
    except ValueError:
        address = None
    if address is None or ENCODED_WORD in to:
        raise Setback("cannot be given this e-mail address", is_final=True)
    message = EmailMessage()
    message["From"] = sender
    message["To"] = address.ascii_email or address.normalized
    message["Subject"] = _one_line(subject)
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = f"<{message_id}@{parseaddr(sender)[1].rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text, cte="quoted-printable")
    for file in attachments:
        kind, _, subkind = file.media_type.partition("/")
        message.add_attachment(file.content, maintype=kind, subtype=subkind, filename=_one_line(file.name))
    return message


def send(server: MailServer, message: EmailMessage) -> None:
    """Returns once the server has taken the message. Raises Setback."""
    _converse(server, lambda smtp: smtp.send_message(message))


def sign_in(server: MailServer) -> None:
    """Goes as far as a message would, and sends none. Raises Setback."""
    _converse(server, lambda smtp: smtp.ehlo_or_helo_if_needed())


def _converse(server: MailServer, errand: Callable[[smtplib.SMTP], object]) -> None:
    try:
        with closing(_connected(server)) as smtp:
            if server.tls == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if server.user:
                smtp.login(server.user, server.password)
            errand(smtp)
            with suppress(OSError):
                smtp.quit()
    except smtplib.SMTPRecipientsRefused as error:
        ((code, text),) = error.recipients.values()
        raise Setback(f"refused the address: {_said(code, text)}", is_final=code >= 500) from None
    except smtplib.SMTPAuthenticationError:
        raise Setback("refused the name or password in HUBMARKET_SMTP_URL") from None
    except smtplib.SMTPResponseException as error:
        raise Setback(f"refused the message: {_said(error.smtp_code, error.smtp_error)}") from None
    except smtplib.SMTPNotSupportedError as error:
        raise Setback(f"lacks something that is needed: {error}") from None
    except ssl.SSLCertVerificationError as error:
        raise Setback(f"has a certificate that cannot be trusted: {error.verify_message}") from None
    except OSError as error:
        raise Setback(f"could not be reached, or broke off ({type(error).__name__})") from None


def _connected(server: MailServer) -> smtplib.SMTP:
    # Left to find its own name, the library asks the DNS, which can take many seconds.
    where = (server.host, server.port, socket.gethostname())
    if server.tls == "implicit":
        return smtplib.SMTP_SSL(*where, timeout=STEP_SECONDS, context=ssl.create_default_context())
    return smtplib.SMTP(*where, timeout=STEP_SECONDS)


def _one_line(text: str) -> str:
    return printable(" ".join(text.split())).replace(ENCODED_WORD, "= ?")


def _said(code: int, text: bytes | str) -> str:
    return printable(f"{code} {text if isinstance(text, str) else text.decode(errors='replace')}", 200)
