import pytest

from solvers.advice.request import parse_request
from solvers.errors import InvalidInput
from tests.solvers.advice.advice_markets import heat_request, offer, power_request


def scenario(**fields):
    return power_request() | {"scenarios": [{"name": "a", "weight": 1} | fields]}


@pytest.mark.parametrize(
    ("document", "field"),
    [
        ([], ""),
        (power_request() | {"mechanism": "exchange"}, "mechanism"),
        (power_request() | {"methd": "kkt"}, "methd"),
        (power_request() | {"method": "grid"}, "method"),
        (power_request() | {"time_limit_seconds": 0}, "time_limit_seconds"),
        (power_request() | {"time_limit_seconds": 3601}, "time_limit_seconds"),
        ({key: value for key, value in power_request().items() if key != "hub"}, "hub"),
        (power_request(bus="nowhere"), "hub.bus"),
        (power_request() | {"config": power_request()["config"] | {"assignments": {}}}, "hub.bus"),
        (power_request(bus=None), "hub.bus"),
        (power_request(sell_price=None), "hub.sell_price"),
        (power_request(sell_kw=0, buy_kw=0), "hub"),
        (power_request(sell_kw=[1, 2]), "hub.sell_kw"),
        (power_request(buy_price={"min": 2, "max": 1}), "hub.buy_price.min"),
        (power_request([offer("hub", "far", 1, 1)]), "hub.participant"),
        (heat_request([50], heat_node="town"), "hub.heat_node"),
        (heat_request([50], heat_price={"min": 0.2, "max": 1, "mean_max": 0.1}), "hub.heat_price.mean_max"),
        (scenario(weight=0), "scenarios[0].weight"),
        (scenario(device_prices={"engine": 1}), "scenarios[0].device_prices.engine"),
        (scenario(bids=[offer("rival", "nowhere", 1, 1)]), "scenarios[0].bids[0].orders[0].node"),
        (scenario(sell_price={"min": 2, "max": 1}), "scenarios[0].sell_price.min"),
        (power_request() | {"scenarios": [{"name": str(n), "weight": 1} for n in range(51)]}, "scenarios"),
        (heat_request([50]) | {"scenarios": scenario(import_price=1)["scenarios"]}, "scenarios[0].import_price"),
    ],
)
def test_a_bad_request_names_its_field(document, field):
    with pytest.raises(InvalidInput) as caught:
        parse_request(document)
    assert caught.value.problems[0].field == field


def test_the_fields_for_an_absent_market_are_not_used():
    assert list(parse_request(power_request(heat_node="x", heat_kw=5)).trades) == ["sell", "buy"]
