"""The rule that leaves the operator nothing, and totals that are right to the Wh."""

import pytest

from solvers.errors import InvalidInput
from tests.solvers.builders import chp, clear, demand, fixed, grid, hub, load, payments, source


def asking(*kw):
    return [{"electricity": fixed(list(one))} for one in kw]


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize(
    ("devices", "bids", "owed"),
    [
        # The sun's 5 kWh would be a surplus of 1.00.
        ((grid(0.2), source(5)), asking([5], [15]), ["0.75", "2.25"]),
        # The hub's own load would be a deficit of 1.00.
        ((grid(0.2), load(5)), asking([5], [15], [0]), ["1.25", "3.75", "0.00"]),
        # Bills of 3.00 and -1.00 leave 1.00 over, and each gets its part by size.
        ((grid([0.2, -0.1]), source([5, 0])), asking([15, 0], [0, 10]), ["2.25", "-1.25"]),
        ((grid(0.01), load(97)), asking([1], [1], [1]), ["0.34", "0.33", "0.33"]),
        # With every price at 0, energy decides; and with no energy, all pay alike.
        ((source(50), grid(1, "heat"), load(2, "heat")), asking([5], [15]), ["0.50", "1.50"]),
        ((grid(1), load(2)), asking([0], [0]), ["1.00", "1.00"]),
    ],
)
def test_the_surplus_or_deficit_is_handed_on(devices, bids, owed, method):
    slots = len(bids[0]["electricity"]["max_kw"])
    result = clear(hub(*devices, bids=bids, slots=slots, pricing="at_cost"), method)
    assert (payments(result), result.operator_surplus) == (owed, "0.00")


def test_with_no_bidder_the_operator_is_told_that_it_pays():
    result = clear(hub(grid(1), load(2), pricing="at_cost"))
    assert result.operator_surplus == "-2.00" and "the operator bears" in result.warnings[0]


def test_with_a_chp_unit_two_names_pay_less_under_clarke_and_the_same_at_cost():
    devices = (grid(0.3, export_price=0), grid(0.1, "gas"), grid(0.15, "heat", export_price=0), chp())
    power = {"electricity": fixed([4])}
    heat = {"heat": fixed([5])}

    def paid(rule, *bids):
        return sum(map(float, payments(clear(hub(*devices, bids=bids, pricing=rule)))))

    assert (paid("clarke", power | heat), paid("clarke", power, heat)) == (1, 0.25)
    assert (paid("at_cost", power | heat), paid("at_cost", power, heat)) == (1, 1)


@pytest.mark.parametrize("total_kwh", [0.5, 0.501])
def test_a_total_that_is_right_to_the_wh_is_taken(total_kwh):
    result = clear(hub(grid(), bids=[{"electricity": demand(total_kwh, 2.001, 2.001)}], slot_minutes=15))
    entry = result.participants["home-1"]
    assert entry.energy_kwh == {"electricity": [0.50025]}
    assert "0.50025 kWh are delivered" in entry.extra["warnings"][0]
    assert result.warnings == []


@pytest.mark.parametrize("total_kwh", [0.499, 0.502])
def test_one_that_is_further_off_is_refused(total_kwh):
    with pytest.raises(InvalidInput, match=r"total_kwh: .* the 0\.50025 kWh"):
        clear(hub(grid(), bids=[{"electricity": demand(total_kwh, 2.001, 2.001)}], slot_minutes=15))
