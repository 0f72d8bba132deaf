"""The surplus is what the payments leave, so the check must notice a payment that went wrong on its way."""

import pytest

from hubmarket import clear
from solvers import clearing
from solvers.errors import CannotClear
from tests.support.town import GRID, TWO_HOURS, wants


def test_an_amount_that_is_posted_wrongly_fails_the_check(monkeypatch):
    case = {"mechanism": "hub_auction", "currency": "EUR", "horizon": TWO_HOURS, "config": {"devices": [GRID]}}
    case["bids"] = [{"participant": "home", **wants(2)}]
    right = clearing.to_result

    def a_cent_too_much(*arguments):
        result = right(*arguments)
        entry = result.participants["home"].model_copy(update={"payment": "1.01"})
        return result.model_copy(update={"participants": {"home": entry}, "operator_surplus": "0.01"})

    monkeypatch.setattr(clearing, "to_result", a_cent_too_much)
    with pytest.raises(CannotClear, match=r"books_balance is off by 0\.01"):
        clear(case)
