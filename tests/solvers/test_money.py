from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.money import format_minor, minor_digits, parse_minor, round_to_total, to_minor


@pytest.mark.parametrize(
    ("amount", "currency", "text"),
    [
        (1.005, "EUR", "1.01"),
        (-1.005, "EUR", "-1.01"),
        (-0.004, "EUR", "0.00"),
        (946.5, "JPY", "947"),
        (Fraction(1, 3), "KWD", "0.333"),
    ],
)
def test_halves_round_away_from_zero(amount, currency, text):
    digits = minor_digits(currency)
    assert format_minor(to_minor(amount, digits), digits) == text


@given(st.integers(-(10**18), 10**18), st.integers(0, 4))
def test_text_and_minor_units_agree(units, digits):
    assert parse_minor(format_minor(units, digits), digits) == units


@given(st.lists(st.fractions(-1000, 1000, max_denominator=10_000), max_size=12))
def test_rounding_to_a_total_moves_nobody_by_a_whole_cent(amounts):
    total = to_minor(sum(amounts, Fraction()), 2)
    units = round_to_total(amounts, total, 2)
    assert sum(units) == total
    assert all(abs(unit - 100 * amount) < 1 for unit, amount in zip(units, amounts, strict=True))


def test_a_total_that_is_out_of_reach_is_not_spread_in_silence():
    with pytest.raises(ValueError, match="cannot be rounded"):
        round_to_total([1.0, 2.0], 310, 2)
