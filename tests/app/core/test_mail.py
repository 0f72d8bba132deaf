import ssl
from contextlib import closing

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from app.core import mail
from app.core.errands import Setback
from app.core.mail_server import mail_server
from app.core.settings import read_settings
from solvers.errors import InvalidInput
from tests.support.outside import Mailbox, text_in

HEADERS = {"From", "To", "Subject", "Date", "Message-ID", "Auto-Submitted", "MIME-Version"}
HEADERS |= {"Content-Type", "Content-Transfer-Encoding"}


def send(url, to="ann@example.org", subject="Hello", text="Text"):
    mail.send(mail_server(url), mail.compose("market@example.org", to, subject, text, "1"))


@pytest.mark.parametrize(
    "subject",
    ["a\r\nBcc: x@example.org", "a\u2028Bcc: x@example.org", "=?utf-8?q?a=0D=0ABcc:_x@example.org?=", "Grüße " * 40],
)
def test_users_text_adds_no_header_and_ends_no_message(mailbox, subject):
    text = f"{subject}\n.\nRCPT TO:<x@example.org>\n"
    send(mailbox.url, subject=subject, text=text)
    (message,) = mailbox.messages
    assert set(message) == HEADERS and mailbox.recipients == [["ann@example.org"]]
    assert message["Subject"].replace("= ?", "=?") == " ".join(subject.split())
    assert text_in(message) == text.replace("\r\n", "\n")


def test_an_address_is_one_address(mailbox):
    for to in ("a@example.org, b@example.org", "a@example.org\nBcc: b@example.org", "=?utf-8?q?a=0Ab?=@example.org"):
        with pytest.raises(Setback, match="this e-mail address"):
            send(mailbox.url, to)
    send(mailbox.url, "ann@bücher.example.org")
    assert mailbox.recipients == [["ann@xn--bcher-kva.example.org"]]


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_a_password_travels_only_under_a_trusted_certificate(scheme, tmp_path, monkeypatch):
    authority = trustme.CA()
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(serving)
    logins = []

    def check(server, session, envelope, mechanism, login):
        logins.append(login)
        return AuthResult(success=login == (b"me@example.org", b"a/b"), handled=False)

    tls = {"tls_context": serving} if scheme == "smtp" else {"ssl_context": serving, "auth_require_tls": False}
    with closing(Mailbox(authenticator=check, **tls)) as mailbox:
        url = f"{scheme}://me@example.org:a%2Fb@127.0.0.1:{mailbox.port}"
        with pytest.raises(Setback, match="cannot be trusted"):
            send(url)
        assert logins == []
        authority.cert_pem.write_to_path(tmp_path / "authority.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        with pytest.raises(Setback, match="name or password"):
            send(url.replace("a%2Fb", "wrong"))
        send(url)
        assert len(mailbox.messages) == 1


def test_a_server_without_encryption_is_not_used_in_silence(mailbox):
    with pytest.raises(Setback, match="STARTTLS"):
        send(mailbox.url.replace("smtp+plain", "smtp"))
    assert mailbox.messages == []


@pytest.mark.parametrize(
    ("settings", "fields"),
    [
        ({"SMTP_URL": "smtp://mail.example.org"}, ["MAIL_FROM", "PUBLIC_URL"]),
        ({"SMTP_URL": "smtp://me:sesame/1@mail.example.org"}, ["SMTP_URL"]),
        ({"SMTP_URL": "smtp+plain://me:sesame@mail.example.org"}, ["SMTP_URL"]),
        ({"MAIL_FROM": "Street Energy", "PUBLIC_URL": "market.example.org"}, ["MAIL_FROM", "PUBLIC_URL"]),
        ({"ALLOWED_NETWORKS": "192.168.1.5/24"}, ["ALLOWED_NETWORKS"]),
    ],
)
def test_a_wrong_setting_is_named_and_not_quoted(monkeypatch, settings, fields):
    for name, value in settings.items():
        monkeypatch.setenv(f"HUBMARKET_{name}", value)
    with pytest.raises(InvalidInput) as refused:
        read_settings()
    assert [one.field for one in refused.value.problems] == [f"HUBMARKET_{name}" for name in fields]
    assert "sesame" not in str(refused.value)
