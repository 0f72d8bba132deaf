import pytest
from sqlalchemy import select

from app.accounts.tables import ApiKey
from tests.support.town import User, wants


def test_a_key_is_stored_only_as_a_hash(town, db):
    home = town.person("home")
    with db.reading() as tx:
        stored = str(tx.execute(select(ApiKey.__table__)).all())
    assert home.get("/v1/me")["name"] == "home"
    assert home.api_key[12:] not in stored


def test_a_revoked_key_stops_working_and_the_others_go_on(town):
    home = town.person("home")
    keys = f"/v1/participants/{home.id}/keys"
    second = home.post(keys, {"label": "laptop"})
    home.call("DELETE", f"{keys}/{second['id']}")
    assert "revoked" in User(town.http, second["api_key"]).refused(401, "GET", "/v1/me")
    assert sorted(bool(key["revoked_at"]) for key in home.get(keys)["items"]) == [False, True]


def test_nobody_manages_anothers_keys(town):
    home, other = town.person("home"), town.person("other")
    key = other.get(f"/v1/participants/{other.id}/keys")["items"][0]["id"]
    home.refused(403, "POST", f"/v1/participants/{other.id}/keys")
    home.refused(404, "DELETE", f"/v1/participants/{home.id}/keys/{key}")


def test_the_last_operator_cannot_be_locked_out(town):
    me = f"/v1/participants/{town.operator.get('/v1/me')['id']}"
    key = town.operator.get(f"{me}/keys")["items"][0]["id"]
    assert "last operator" in town.operator.refused(409, "DELETE", f"{me}/keys/{key}")
    assert "last operator" in town.operator.refused(409, "PATCH", me, {"suspended": True})


def test_a_suspended_participant_is_refused_until_reinstated(town):
    market = town.market()
    home, auction = town.person("home", market), town.auction(market)
    town.operator.call("PATCH", f"/v1/participants/{home.id}", {"suspended": True})
    assert "suspended" in home.refused(403, "PUT", f"{auction}/bid", wants(1))
    town.operator.call("PATCH", f"/v1/participants/{home.id}", {"suspended": False})
    assert home.bid(auction, wants(1))["version"] == 1


def test_a_name_is_taken_once(town):
    town.person("home")
    assert "taken" in town.operator.refused(409, "POST", "/v1/participants", {"name": "home", "role": "producer"})


@pytest.mark.parametrize("name", ["", " home", "a\x00b", "a\nb", "x" * 101, 7])
def test_a_name_that_is_not_plain_text_is_refused(town, name):
    assert town.operator.refused(422, "POST", "/v1/participants", {"name": name, "role": "prosumer"})[:5] == "name:"


def test_an_odd_name_stays_text_from_bid_to_ledger(town):
    market, name = town.market(), "Müller's \"); DROP TABLE x;-- \\ <b>家"
    home, auction = town.person(name, market), town.auction(market)
    home.bid(auction, wants(2))
    town.clear(auction)
    assert list(home.get(f"{auction}/result")["participants"]) == [name]
    assert town.ledger(auction, home) == {f"participant:{name}": 1}
