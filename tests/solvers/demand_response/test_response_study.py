"""The study's steps on a small town: a fleet's bid is awarded, and the fleet delivers the award."""

from dataclasses import replace

import pytest

from benchmarks.demand_response_study import PAPER, auction, deliver, fit, town_in


@pytest.mark.slow
@pytest.mark.parametrize("season", PAPER)
def test_the_two_levels_agree_until_homes_fail_to_respond(season):
    town = town_in(season, homes=30, seed=0)
    flat_kw, factor = fit(town, replace(PAPER[season], revenue=25))
    awarded = auction(town, flat_kw, factor)
    met, missed = (deliver(town, flat_kw, awarded, "home", percent) for percent in (0, 50))
    assert met.par_before == pytest.approx(PAPER[season].par_before)
    assert met.par_after < met.par_before
    assert met.worst_deviation_kwh < 0.5
    assert met.revenue == pytest.approx(25, rel=0.02)
    profit = sum(entry.extra["profit"] for entry in awarded.participants.values())
    assert met.revenue - met.compensation + met.boiler_result == pytest.approx(profit, rel=0.1)
    assert missed.summed_deviation_kwh > 10 * met.summed_deviation_kwh
    assert missed.revenue < met.revenue
