import pytest

from tests.support.town import TWO_HOURS, wants


def test_figures_by_auction_and_in_total(town):
    market = town.market()
    home = town.person("home", market)
    for day, kw in (("15", [1, 3]), ("16", [6, 6])):
        auction = town.auction(market, horizon={**TWO_HOURS, "start": f"2025-01-{day}T00:00:00+01:00"})
        home.bid(auction, wants(0, min_kw=kw, max_kw=kw, total_kwh=sum(kw)))
        town.clear(auction)
    town.auction(market)

    board = home.get(f"{market}/dashboard")
    assert [(a["par"]["after"], a["peak_kw"]["after"], a["payments"]) for a in board["auctions"]] == [
        (pytest.approx(1.5), pytest.approx(3), "1.00"),
        (pytest.approx(1), pytest.approx(6), "3.00"),
    ]
    totals = board["totals"]
    # A rigid kWh is worth half its value of 1, and costs 0.25.
    assert (totals["welfare"], totals["energy_kwh"]["electricity"]) == pytest.approx((4, 16))
    assert totals["par"] == pytest.approx({"before": 6 / 4, "after": 6 / 4})
    assert [totals[key] for key in ("payments", "own_payment", "operator_surplus")] == ["4.00", "4.00", "0.00"]

    assert home.get(f"{market}/dashboard", limit=1)["totals"] == totals
    assert home.get(f"{market}/dashboard", **{"from": "2025-01-16"})["totals"]["payments"] == "3.00"
    assert home.get(f"{market}/dashboard", to="2025-01-15")["totals"]["payments"] == "1.00"


def test_an_empty_dashboard_has_no_par(town):
    totals = town.operator.get(f"{town.market()}/dashboard")["totals"]
    assert (totals["auctions"], totals["par"], totals["payments"]) == (0, {"before": None, "after": None}, "0.00")
