import pytest

from tests.support.console import page_of, text_of
from tests.support.street import JANUARY, Street, load_of
from tests.support.town import User


class Acting(User):
    def send(self, method, path, body=None, **options):
        return super().send(method, path, body, headers={"Hubmarket-Act-For": self.id}, **options)


@pytest.fixture
def campus(town):
    boss = town.person("facilities")
    street = Street(town, members="name,manager\nlibrary,facilities\nlab,facilities\nhall,")
    street.acting = {name: Acting(town.http, boss.api_key, street.ids[name]) for name in street.ids}
    street.boss = boss
    return street


def test_a_manager_runs_its_buildings_with_one_key(town, campus):
    assert [one["name"] for one in campus.boss.get("/v1/me/managed")["items"]] == ["lab", "library"]
    auction = town.auction(campus.path, delivery_date="2025-01-15")
    lab = campus.acting["lab"]
    assert lab.call("PUT", f"{campus.path}/members/{lab.id}/site", {"yearly_kwh": 9000})["set_by"] == "facilities"
    lab.bid(auction, load_of(3))
    assert {key: lab.get(f"{auction}/bid")[key] for key in ("made_by", "manager")} == {
        "made_by": "manager",
        "manager": "facilities",
    }
    town.clear(auction)
    assert lab.get(f"/v1/participants/{lab.id}/statement", **JANUARY)["currencies"][0]["total"] == "21.60"
    assert [one["actor"] for one in town.operator.get("/v1/audit")["items"] if one["action"] == "site.set"] == [
        "facilities"
    ]


def test_a_manager_gets_nothing_beyond_its_appointment(town, campus):
    lab = campus.acting["lab"]
    campus.acting["hall"].refused(403, "GET", "/v1/me")
    Acting(town.http, campus.boss.api_key, "not an id").refused(403, "GET", "/v1/me")
    lab.refused(403, "POST", f"/v1/participants/{lab.id}/keys", {})
    lab.refused(403, "PUT", f"/v1/participants/{lab.id}/manager", {"manager": "hall"})
    campus.user("lab").call("PUT", f"/v1/participants/{lab.id}/manager", {"manager": None})
    lab.refused(403, "GET", "/v1/me")
    for name in ("operator", "lab", "nobody"):
        town.operator.refused(422, "PUT", f"/v1/participants/{lab.id}/manager", {"manager": name})


def test_an_operator_cannot_read_a_sealed_bid_by_appointing_a_manager(town, campus):
    auction = town.auction(campus.path, delivery_date="2025-01-15")
    campus.user("hall").bid(auction, load_of(3))
    town.clock.advance(minutes=1)
    town.operator.call("PUT", f"/v1/participants/{campus.ids['hall']}/manager", {"manager": "facilities"})
    assert "sealed" in campus.acting["hall"].refused(403, "GET", f"{auction}/bid")


def test_a_manager_changes_buildings_in_the_console(campus, sign_in):
    boss = sign_in("facilities")
    site = f"{page_of(campus.path)}/members/{campus.ids['lab']}/site"
    boss.get(site, 403)
    assert "act for lab" in text_of(boss.post("/account/act-for", {"participant_id": campus.ids["lab"]}))
    old_token = boss.get(site).text.partition('name="csrf_token" value="')[2][:64]
    assert "site is saved" in text_of(boss.post(site, {"yearly_kwh": "9000", "battery_kwh": "6,5"}))
    assert campus.records()["lab"]["site"]["battery_kwh"] == 6.5
    boss.post("/account/act-for", {"participant_id": campus.ids["library"]})
    assert "out of date" in text_of(
        boss.post(f"{page_of(campus.path)}/standing-bid/withdraw", {"csrf_token": old_token}, 403)
    )
    assert "act for" not in text_of(boss.post("/account/act-for", {"participant_id": ""}))
