import re

import pytest
from sqlalchemy import select

from app.accounts import throttle
from app.accounts.tables import Password
from tests.support.console import PASSWORD, Visitor, text_of
from tests.support.town import User, id_of

NEW = {"password": "a new long password", "password_again": "a new long password"}


@pytest.fixture
def stranger(town):
    return Visitor(town.http.app)


def invite(operator, name, **fields):
    page = operator.post("/participants", {"name": name, "role": "prosumer", **fields})
    return re.search(r"/invitation/[\w-]+", page.text)[0]


def test_an_invitation_works_once_and_the_password_is_stored_with_argon2(town, db, sign_in, stranger):
    link = invite(sign_in(), "home", market=id_of(town.market()))
    assert "not the same" in text_of(stranger.post(link, {**NEW, "password_again": "x"}, 422))
    assert "between 12 and" in text_of(stranger.post(link, {"password": "x", "password_again": "x"}, 422))
    stranger.http.post(link, data={**NEW, "csrf_token": re.search(r'token" value="(\w+)', stranger.get(link).text)[1]})
    assert "Member since" in text_of(stranger.get("/account"))
    stranger.get(link, 404)
    with db.reading() as tx:
        assert all(digest.startswith("$argon2id$") for digest in tx.scalars(select(Password.argon2)))


def test_invitations_and_sessions_expire(sign_in, stranger, clock):
    operator = sign_in()
    link = invite(operator, "home")
    clock.advance(hours=12)
    assert operator.get("/participants").url.path == "/login"
    stranger.get(link)
    clock.advance(days=7)
    stranger.get(link, 404)


def test_guessing_is_throttled_for_known_and_unknown_names_alike(sign_in, stranger, clock):
    sign_in()
    for name in ("operator", "nobody"):
        for _ in range(throttle.MAX_ATTEMPTS_PER_NAME_AND_ADDRESS):
            assert "name or the password is wrong" in text_of(
                stranger.post("/login", {"name": name, "password": "x"}, 422)
            )
        assert "too many" in text_of(stranger.post("/login", {"name": name, "password": PASSWORD}, 422))
    clock.advance(minutes=15)
    assert (
        stranger.post("/login", {"name": "operator", "password": PASSWORD, "next": "/account"}).url.path == "/account"
    )


@pytest.mark.parametrize("elsewhere", ["//market.test", "/\\market.test", "https://market.test", "/\t/market.test"])
def test_signing_in_leads_to_no_other_site(sign_in, stranger, elsewhere):
    sign_in()
    stranger.http.follow_redirects = False
    answer = stranger.post("/login", {"name": "operator", "password": PASSWORD, "next": elsewhere}, 303)
    assert answer.headers["location"] == "/"
    assert "HttpOnly" in answer.headers["set-cookie"] and "SameSite=lax" in answer.headers["set-cookie"]


def test_a_form_without_this_browsers_token_changes_nothing(town, sign_in):
    operator = sign_in()
    for token in ("", "0" * 64, "é"):
        operator.post("/participants", {"name": "home", "role": "prosumer", "csrf_token": token}, 403)
    assert len(town.operator.get("/v1/participants")["items"]) == 1
    assert "script-src 'self';" in operator.get("/account").headers["content-security-policy"]


def test_suspension_a_new_password_and_signing_out_each_end_a_session(town, sign_in):
    home = town.person("home")
    visitor, operator = sign_in("home"), sign_in()
    operator.post(f"/participants/{home.id}/suspension", {"suspended": "yes"})
    assert visitor.get("/account").url.path == "/login"

    copy = Visitor(town.http.app)
    copy.http.cookies = dict(operator.http.cookies)
    assert "not your present" in text_of(operator.post("/account/password", {"old_password": "x", **NEW}, 422))
    operator.post("/account/password", {"old_password": PASSWORD, **NEW})
    assert copy.get("/account").url.path == "/login"
    copy.http.cookies = dict(operator.http.cookies)
    operator.post("/logout")
    assert copy.get("/account").url.path == "/login"


def test_a_participant_manages_its_own_keys_and_nobody_elses(town, sign_in):
    home, other = town.person("home"), town.person("other")
    visitor = sign_in("home")
    key = re.search(r'id="api-key">([^<]+)', visitor.post(f"/participants/{home.id}/keys", {"label": "pi"}).text)[1]
    assert User(town.http, key).get("/v1/me")["name"] == "home"
    assert key not in visitor.get("/account").text
    visitor.get("/participants", 403)
    visitor.get(f"/participants/{other.id}", 403)
    visitor.post(f"/participants/{other.id}/keys", status=403)
    visitor.post(f"/participants/{home.id}/invitation", status=403)


def test_an_error_stands_beside_its_field_and_keeps_what_was_typed(town, sign_in):
    name = '"><script>x</script>'
    town.person(name)
    page = sign_in().post("/participants", {"name": name, "role": "producer"}, 422).text
    assert re.search(r'id="field-name-error">[^<]*is taken', page) and '"producer" selected' in page
    assert 'value="&#34;&gt;&lt;script&gt;x&lt;/script&gt;"' in page and "<script>x" not in page


def test_the_command_line_resets_a_password(run, monkeypatch, database_url, stranger, quick_hashes, tmp_path):
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", database_url)
    (tmp_path / "secret").write_text(f"{PASSWORD}\n")
    with (tmp_path / "secret").open() as typed:
        monkeypatch.setattr("sys.stdin", typed)
        assert run("password", "operator").status == 0
    assert (
        stranger.post("/login", {"name": "operator", "password": PASSWORD, "next": "/account"}).url.path == "/account"
    )
