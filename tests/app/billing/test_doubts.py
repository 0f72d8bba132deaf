"""Readings, prices and amounts that are far from their history are flagged, and ordinary ones are not."""

import pytest

from tests.support.meters import DAY, published, set_prices, upload
from tests.support.street import TARIFF, TUESDAY, Street, day_file
from tests.support.town import GRID, wants

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])


def test_readings_in_the_wrong_unit_are_doubted(town):
    street = Street(town)
    assert street.read(day_file(A=0.5, B=1, C=-0.05))["doubts"] == []
    assert (
        street.read(day_file(TUESDAY, A=[0.5] * 22 + [11] * 2, B=0.1, C=[0] * 20 + [-6] * 4), preview=True)["doubts"]
        == []
    )
    receipt = street.read(day_file(TUESDAY, A=500, B=0.001, C=-0.05), preview=True)
    high, low, amount = receipt["doubts"]
    assert high.startswith(f"ann's electricity taken peaks at 500 kW on {TUESDAY}, where its usual peak is 0.5 kW")
    assert low.startswith("bob's electricity taken peaks at 0.001 kW") and amount.startswith("ann pays 3600.00 EUR")
    assert receipt["warnings"][:3] == receipt["doubts"]


def test_a_first_file_is_held_against_itself(town):
    street = Street(town)
    spike = [0.5] * 71 + [900]
    spiked, outsized = street.read(day_file(days=3, A=spike, B=1, C=400), preview=True)["doubts"]
    assert (
        "ann's" in spiked and "usual peak is 0.5 kW" in spiked and "cem's" in outsized and "no other meter" in outsized
    )


def test_mending_a_wrong_file_is_not_doubted_for_being_lower(town):
    market = town.market()
    home = town.person("home", market)
    upload(town, market, home, 2000, 3000)
    assert upload(town, market, home, 2, 3)["doubts"] == []


def test_prices_and_amounts_with_a_slipped_point_are_doubted(town):
    operator = town.operator
    market = town.market()
    home = town.person("home", market)
    assert set_prices(town, market)["doubts"] == []
    published(town, market, {home: wants(2)})
    wrong = {"electricity": {"more": 40, "less": 0.1}}
    dear = {"config": {"devices": [GRID | {"import_price": 25}]}}
    adjustment = {"participant_id": home.id, "amount": "1250", "day": DAY["from"], "reason": "a refund"}
    for method, path, body, said in (
        ("PUT", f"{market}/imbalance-prices", {"prices": wrong}, "prices.electricity.more reaches 40"),
        (
            "PUT",
            f"{market}/settlement",
            {"rule": "pooled", "tariff": TARIFF | {"import_price": 0.003}},
            "is at most 0.003",
        ),
        ("POST", f"{market}/resettlements", {**DAY, "reason": "a slip", "prices": wrong}, "reaches 40"),
        ("POST", f"{market}/adjustments", adjustment, "home pays 1250.00 EUR"),
        ("PATCH", market, dear, "devices.grid.import_price went from 0.25 to 25"),
        ("PATCH", town.auction(market), dear, "went from 0.25 to 25"),
    ):
        answer = operator.call(method, path, body, preview=True)
        assert said in answer["doubts"][0] and answer["warnings"][0] == answer["doubts"][0]
    assert operator.get(market)["config"]["devices"][0]["import_price"] == 0.25
    assert operator.get(f"{market}/imbalance-prices")["version"] == 1
    assert "to 25" in operator.post(f"{market}/auctions", town.new_auction(**dear))["doubts"][0]
    assert operator.post(f"{market}/adjustments", adjustment | {"amount": "12.50"})["doubts"] == []


def test_a_feed_in_the_wrong_unit_or_of_zeros_is_doubted(town):
    market = town.market()

    def doubts(price, unit="EUR/kWh"):
        content = f"start,price ({unit})\n2025-01-15T05:00Z,{price}\n2025-01-15T06:00Z,{price}".encode()
        params = {"name": "spot", "quantity": "price", "preview": price != 100}
        return town.operator.send("POST", f"{market}/feeds", params=params, files={"file": content}).json()["doubts"]

    assert "reaches 9" in doubts(9)[0] and doubts(100, "EUR/MWh") == []
    assert "reaches 9" in doubts(9)[0] and "is about 0," in doubts(0)[0] and doubts(0.4) == []
