from datetime import date

import numpy as np
import pytest

from hubmarket import clear
from solvers import clearing
from solvers.cases import example_case, parse_case
from solvers.demand_response import equilibrium
from solvers.errors import CannotClear, InvalidInput
from solvers.mechanism import Options
from tests.shared import shared_case
from tests.solvers.demand_response.response_cases import case, offer, random_case


def reductions(result):
    return -np.array([entry.energy_kwh["electricity"] for entry in result.participants.values()])


def by_resource(result):
    return np.array([kwh for e in result.participants.values() for kwh in e.extra["reduction_kwh"].values()])


@pytest.mark.parametrize("hubs", [1, 2, 5])
@pytest.mark.parametrize("method", ["direct", "best_response"])
def test_equal_hubs_reach_the_cournot_outcome(hubs, method):
    result = clear(case(*[[offer(500, 0.1)]] * hubs, method=method))
    assert reductions(result) == pytest.approx(90 / (hubs + 1))
    assert result.prices["electricity"] == pytest.approx([0.1 + 0.9 / (hubs + 1)])


def test_an_account_worked_by_hand():
    boiler = {"efficiency": 0.8, "gas_price": 0.2, "heat_price": 0.05}
    result = clear(case([offer(100, 0.3), offer(10, 0.1), offer(5, boiler=boiler), offer(50, 0.31)]))
    entry = result.participants["hub-1"]
    assert by_resource(result).ravel() == pytest.approx([20, 10, 5, 0])
    lines = [entry.extra[line] for line in ("revenue", "compensation", "boiler_result", "profit")]
    assert lines == [22.75, 7, -1, 14.75]
    assert (entry.payment, result.external_cost, result.operator_surplus) == ("-22.75", "0.00", "-22.75")
    assert result.welfare == pytest.approx(35 - 0.005 * 35**2 - 8)
    assert (result.load_kw.before, result.load_kw.after) == ([800], [660])


def test_resources_of_equal_cost_share_pro_rata():
    assert by_resource(clear(case([offer(20, 0.2), offer(60, 0.2)]))).ravel() == pytest.approx([10, 30])


@pytest.mark.parametrize("hubs", [[], [[]], [[offer(0)]], [[offer(9, 1.0)]]])
@pytest.mark.parametrize(("method", "how"), [("direct", "fast"), ("best_response", "fast"), ("direct", "plain")])
def test_no_trade_has_no_price(hubs, method, how):
    result = clear(case(*hubs, method=method), method=how)
    assert (result.prices, result.welfare, result.operator_surplus) == ({"electricity": [None]}, 0, "0.00")


def test_a_negative_cost_can_carry_a_negative_price():
    result = clear(case([offer(500, -1.4)]))
    assert result.prices["electricity"] == pytest.approx([-0.2])
    assert result.participants["hub-1"].payment == "24.00"
    assert result.warnings == ["The price is negative at 18:00 (slot 0), so hubs pay for their reductions there."]


def test_reducing_more_than_the_forecast_is_warned_of():
    result = clear(case([offer(500)], slots=2, price_slope=-0.001))
    assert "more than the forecast load in 2 slots, first at 18:00 (slot 0)" in result.warnings[0]


@pytest.mark.parametrize("seed", range(25))
def test_the_three_methods_agree(seed):
    found = by_resource(clear(random_case(seed)))
    assert by_resource(clear(random_case(seed, method="best_response"))) == pytest.approx(found, abs=1e-7)
    assert by_resource(clear(random_case(seed), method="plain")) == pytest.approx(found, abs=1e-2)


@pytest.mark.parametrize("slope", [-1e-12, -1e-6, -1e6, -1e12])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("method", ["direct", "best_response"])
def test_numbers_of_very_unlike_size(slope, size, method):
    result = clear(case([offer(size, 0.1), offer(size, 0.3)], [offer(size, 0.1)], price_slope=slope, method=method))
    assert reductions(result)[1] == pytest.approx(min(size, 0.3 / -slope), abs=1e-9, rel=0.2)


def test_best_responses_report_their_rounds_and_stop_at_their_limits(monkeypatch):
    assert clear(case([offer(500)], method="best_response")).details["rounds"] == 2
    document = case([offer(500)], [offer(500)], method="best_response")
    with pytest.raises(CannotClear, match="after round 1; set the config's method to direct"):
        clearing.clear(parse_case(document), Options(solver_seconds=0))
    monkeypatch.setattr(equilibrium, "MOST_ROUNDS", 3)
    with pytest.raises(CannotClear, match="after round 3"):
        clear(document)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (case(price_slope=0), "config.price_slope: must be negative"),
        (case(slots=2, price_slope=[-1, 0.5]), "config.price_slope[1]: must be negative"),
        (case(price_slope=-1e-300), "config.price_slope: is too close to 0"),
        (case(forecast_kwh=[1, 2]), "config.forecast_kwh: has 2 values"),
        (case(method="guess"), "config.method: must be 'direct' or 'best_response'"),
        (case([offer(-1)]), "bids[0].resources[0].max_kwh: must be greater"),
        (case([offer(1, name="a"), offer(1, name="a")]), "resources[1].name: 'a' is used twice"),
        (case([offer(1)] * 201), "bids[0].resources: List should have at most 200"),
        (case([offer(1, boiler={"efficiency": 1e-300, "gas_price": 1, "heat_price": 0})]), "efficiency: is so small"),
    ],
)
def test_bad_input_is_refused_by_name(document, message):
    with pytest.raises(InvalidInput) as refusal:
        clear(document)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("day", "minutes", "hubs"), [(date(2024, 10, 27), 15, 1), (date(2024, 7, 17), 60, 3), (date(2024, 1, 9), 30, 40)]
)
def test_the_example_shaves_the_peak(day, minutes, hubs):
    result = clear(example_case("demand_response", day, "Europe/Berlin", minutes, hubs))
    assert result.par.after < 0.95 * result.par.before
    assert not result.warnings


@pytest.mark.parametrize(("method", "how"), [("direct", "fast"), ("best_response", "fast"), ("direct", "plain")])
def test_the_public_case(method, how):
    document, expected = shared_case("response-summer-3")
    document["config"]["method"] = method
    result = clear(document, method=how)
    assert reductions(result) == pytest.approx(np.array(list(expected["reduction_kwh"].values())), abs=1e-3)
    assert result.welfare == pytest.approx(expected["welfare"], abs=1e-4)
