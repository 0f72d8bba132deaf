from tests.solvers.exchange.books import buy, sell


def test_a_producer_sells_through_the_api_and_sees_only_its_own_orders(town):
    market = town.market(mechanism="exchange", config={"max_price": 1})
    auction, home, farm = (
        town.auction(market),
        town.person("home", market),
        town.person("farm", market, role="producer"),
    )
    for order, field in ((buy(1, 0.1), "side"), (sell(1, 2), "price"), (sell(1, 0.1, slot=2), "slot")):
        assert f"orders[0].{field}" in farm.refused(422, "PUT", f"{auction}/bid", {"orders": [order]})
    farm.bid(auction, {"orders": [sell(8, 0.1)]})
    home.bid(auction, {"orders": [buy(5, 0.3)]})
    assert town.clear(auction)["state"] == "published"
    seen = farm.get(f"{auction}/result")
    assert list(seen["participants"]) == ["farm"]
    assert seen["participants"]["farm"]["payment"] == "-0.50"
    assert [(o["status"], o["kwh"]) for o in seen["participants"]["farm"]["orders"]] == [("partly_filled", 5)]
    assert seen["details"] == {"method": "fast", "volume_kwh": {"electricity": [5, 0]}}
    assert "curves" in town.operator.get(f"{auction}/result")["details"]
