"""A feeder's fixed load in a member's name, from the terms to the ledger and the pages."""

from decimal import Decimal

from app.verification.verify import verify
from tests.solvers.network.grids import order, street
from tests.support.console import page_of, text_of


def billed_street(town):
    power = street(20, losses=True)
    power["buses"][2]["member"] = "mill"
    market = town.market(mechanism="network", config={"pricing": "nodal", "power": power})
    return market, town.auction(market)


def test_a_member_pays_for_its_load_without_a_bid(town, sign_in, db):
    market, auction = billed_street(town)
    mill = town.person("mill", market)
    mill.bid(auction, {"orders": [order("house", "buy", 5, 1)]})
    mill.call("DELETE", f"{auction}/bid")
    assert town.clear(auction)["state"] == "published"
    price = mill.get(f"{auction}/result")["participants"]["mill"]["loads"][0]["nodal_price"][0]
    assert 0.102 < price < 0.104
    assert list(town.ledger(auction, mill).values()) == [round(Decimal(40 * price), 2)]
    assert "Fixed load house" in text_of(sign_in("mill").get(f"{page_of(auction)}/result"))
    assert verify(db).differences == []


def test_a_name_that_is_no_members_is_told_before_the_gate_and_can_be_mended(town):
    market, auction = billed_street(town)
    assert "no member of this market: 'mill'" in town.operator.get(auction)["warnings"][0]
    assert "no member of this market: 'mill'" in town.clear(auction)["reason"]
    town.person("mill", market)
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published"


def test_the_result_page_draws_the_feeder_by_what_is_chosen(town, sign_in):
    market, auction = billed_street(town)
    town.person("mill", market)
    town.clear(auction)
    operator = sign_in()
    for colour, value in (("voltage", "house: 0.985"), ("loading", "board: 20 %"), ("price", "a: 0.1000 EUR/kWh")):
        page = operator.get(f"{page_of(auction)}/result?colour={colour}&slot=1").text
        assert f"The feeder by {colour}: 07:00" in page
        assert f"<title>{value}" in page
