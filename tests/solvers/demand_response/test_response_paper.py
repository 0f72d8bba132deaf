"""The paper's Table 5, recomputed from its Tables 1 to 3 and its prices."""

import pytest

from hubmarket import clear
from tests.solvers.demand_response.response_cases import case, offer

# A perfect boiler is the kindest case: any real one loses more.
BOILER = {"efficiency": 1, "gas_price": 0.397 / 9.7, "heat_price": 0.025}
COMPENSATION = (0.022, 0.035, 0.061)


@pytest.mark.parametrize(
    ("kwh_by_class", "revenue", "compensation", "thermal_profit", "profit"),
    [
        ((1600, 420, 1510, 660), 233, 142, 10, 101),
        ((1760, 470, 1480, 700), 248, 146, 11, 113),
        ((2040, 510, 1460, 820), 273, 153, 13, 133),
        ((1580, 260, 0, 2180), 254, 44, 35, 245),
        ((1760, 250, 0, 2420), 281, 48, 39, 272),
        ((2060, 220, 0, 2710), 315, 53, 43, 305),
    ],
)
def test_table_5_counts_the_boilers_loss_as_a_profit(kwh_by_class, revenue, compensation, thermal_profit, profit):
    resources = [*map(offer, kwh_by_class, COMPENSATION), offer(kwh_by_class[3], boiler=BOILER)]
    entry = clear(case(resources, price_slope=-1e-6, forecast_kwh=1e4)).participants["hub-1"]
    assert entry.energy_kwh["electricity"] == [-sum(kwh_by_class)]
    assert entry.extra["compensation"] == pytest.approx(compensation, abs=1.3)
    assert entry.extra["boiler_result"] == pytest.approx(-thermal_profit, abs=0.6)
    cost = entry.extra["compensation"]
    heat = entry.extra["boiler_result"]
    assert revenue - cost - heat == pytest.approx(profit, abs=1.9), "the paper's profit has the boiler's sign turned"
