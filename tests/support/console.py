"""Uses the console as a browser without scripts does."""

import html
import re

import pytest
from argon2 import PasswordHasher
from fastapi.testclient import TestClient

from app.accounts import passwords

PASSWORD = "correct horse battery"


class Visitor:
    def __init__(self, app):
        self.http = TestClient(app)

    def get(self, path, status=200, **params):
        answer = self.http.get(path, params=params or None)
        assert answer.status_code == status, text_of(answer)
        return answer

    def post(self, path, fields=None, status=200, files=None):
        """Follows the redirect. A refused form has the status 422."""
        token = re.search(r'name="csrf_token" value="(\w+)"', self.http.get("/login").text)[1]
        answer = self.http.post(path, data={"csrf_token": token, **(fields or {})}, files=files)
        assert answer.status_code == status, text_of(answer)
        return answer


def text_of(answer):
    """What a person reads, with plain spaces and minus signs."""
    visible = re.sub(r"<script.*?</script>|<[^>]+>", " ", answer.text, flags=re.DOTALL)
    return " ".join(html.unescape(visible).replace("\u2212", "-").split())


def page_of(api_path):
    """The console's page for a market or an auction."""
    return api_path.removeprefix("/v1")


@pytest.fixture
def quick_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "_hasher", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


@pytest.fixture
def sign_in(town, db, quick_hashes):
    """Sign a participant in before it bids: a new password cannot read what is already sealed."""

    def signed_in(name="operator"):
        passwords.reset(db, name, PASSWORD)
        visitor = Visitor(town.http.app)
        visitor.post("/login", {"name": name, "password": PASSWORD, "next": "/account"})
        return visitor

    return signed_in
