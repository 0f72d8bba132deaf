"""The benchmark's baseline and the study's inputs, against the public cases."""

import pytest

from benchmarks.advice_grid import best_on_grid
from benchmarks.advice_study import TABLES, request_of
from solvers.advice.request import parse_request
from tests.shared import shared_case

SCENARIOS = {scenario.name: scenario for table in TABLES.values() for scenario in table}


@pytest.mark.parametrize(("scenario", "name"), [("BEN", "winter"), ("Summer", "summer"), ("El-TOU", "time-of-use")])
def test_the_study_rebuilds_the_public_cases(scenario, name):
    # The public case is read first: without the data that skips the test, where the benchmark would exit.
    public = parse_request(shared_case(f"advice-{name}")[0])
    built = parse_request(request_of(SCENARIOS[scenario]))
    for ours, theirs in [
        (built.case.config.power.import_price, public.case.config.power.import_price),
        (built.case.config.power.load_scale, public.case.config.power.load_scale),
        (built.case.config.heat.load_scale, public.case.config.heat.load_scale),
        (built.trades["sell"].max_price, public.trades["sell"].max_price),
        (built.trades["buy"].min_price, public.trades["buy"].min_price),
    ]:
        assert ours == pytest.approx(theirs, abs=2e-7)
    assert (built.hub.devices, built.case.bids) == (public.hub.devices, public.case.bids)


@pytest.mark.thorough
def test_the_baseline_reaches_the_expected_profit():
    case, expected = shared_case("advice-winter")
    assert best_on_grid(parse_request(case)).profit == pytest.approx(expected["profit"], rel=1e-3)


@pytest.mark.thorough
def test_the_papers_128_prices_alone_fall_short_of_the_expected_profit():
    case, expected = shared_case("advice-winter")
    assert 0.98 < best_on_grid(parse_request(case), with_import_price=False).profit / expected["profit"] < 0.99
