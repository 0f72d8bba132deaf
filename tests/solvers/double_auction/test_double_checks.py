import pytest

from solvers.cases import parse_case
from solvers.clearing import run_checks
from solvers.result import Result
from tests.solvers.builders import clear
from tests.solvers.double_auction.books import buy, market, sell

FIRST, SELLER = ("participants", "home-1"), ("participants", "home-5")
NO_OPTIMUM = {("details", "optimum_lots", name, 0): 2 for name in ("take_electricity", "give_electricity")}


@pytest.mark.parametrize(
    ("name", "pricing", "changes"),
    [
        ("complete", "vcg", {(*FIRST, "orders"): []}),
        ("order_limits", "vcg", {(*FIRST, "orders", 0, "lots_filled"): 2}),
        ("energy_balance", "vcg", {(*FIRST, "orders", 0, "lots_filled"): 0}),
        ("energy_as_filled", "vcg", {(*FIRST, "energy_kwh", "heat", 0): 0.001}),
        ("optimal", "vcg", NO_OPTIMUM),
        ("optimal", "vcg", {("details", "optimum_lots", "take_electricity", 0): 4}),
        ("order_outcomes", "trade_reduction", {(*FIRST, "orders", 0, "status"): "priced_out"}),
        ("order_outcomes", "trade_reduction", {(*FIRST, "orders", 0, "price"): 7}),
        ("figures", "trade_reduction", {("details", "best_welfare"): 15.01}),
        ("figures", "trade_reduction", {("details", "bundle_prices", "take_electricity", 0): 7}),
        ("figures", "trade_reduction", {("prices", "heat", 0): 0.1}),
        ("figures", "vcg", {("welfare",): 14}),
        ("payments", "trade_reduction", {(*FIRST, "payment"): "7.99"}),
        ("payments", "vcg", {(*FIRST, "payment"): "4.01"}),
        ("payments", "vcg", {(*FIRST, "payment_by_slot", 0): 3}),
        ("no_loss", "vcg", {(*FIRST, "payment"): "9.01"}),
        ("no_deficit", "trade_reduction", {(*SELLER, "payment"): "-8.01"}),
    ],
)
def test_a_tampered_result_fails(name, pricing, changes):
    document = market(*map(buy, (9, 8, 7, 1)), *map(sell, (2, 3, 4, 10)), pricing=pricing)
    result = clear(document).model_dump(mode="json")

    def failed():
        return {c.name for c in run_checks(parse_case(document), Result.model_validate(result)) if not c.holds}

    assert not failed()
    for (*path, last), value in changes.items():
        part = result
        for key in path:
            part = part[key]
        part[last] = value
    assert name in failed()
