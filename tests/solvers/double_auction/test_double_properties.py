import random
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from solvers.cases import parse_case
from solvers.double_auction import plain, search
from solvers.double_auction.book import Ladder, in_ticks, read_books, worth
from solvers.double_auction.bundles import BUNDLES, imbalance
from solvers.double_auction.certificate import missed_ticks
from solvers.double_auction.reduction import removal
from solvers.double_auction.slots import settle
from solvers.errors import CannotClear
from tests.solvers.builders import clear
from tests.solvers.double_auction.books import buy, market, random_bids, sell, told

kinds = pytest.mark.parametrize("kind", ["thin", "deep", "tied"])
rules = pytest.mark.parametrize("pricing", ["trade_reduction", "vcg"])


def book_of(bids):
    (book,), scale = read_books(parse_case(market(*bids)))
    return book, scale


@pytest.mark.slow
@kinds
@rules
def test_balance_no_loss_and_no_deficit(kind, pricing):
    for seed in range(15):
        bids = random_bids(kind, seed, 1 + seed % 4, 1 + seed % 2)
        result = clear(market(*bids, pricing=pricing))
        entries = result.participants.values()
        assert all(sum(entry.energy_kwh[c][0] for entry in entries) == 0 for c in ("electricity", "heat"))
        for bid, entry in zip(bids, entries, strict=True):
            lots = [found["lots_filled"] for found in entry.extra["orders"]]
            assert Decimal(entry.payment) <= sum(Decimal(str(o["price"])) * n for o, n in zip(bid, lots, strict=True))
        assert pricing == "vcg" or Decimal(result.operator_surplus) >= 0


@kinds
def test_the_optimum_is_the_integer_programs_and_ties_end_alike(kind):
    for seed in range(15):
        book, scale = book_of(random_bids(kind, seed, 1 + seed % 5))
        solved, best = plain.solve_program(book, scale, 60), search.optimum(book)
        assert worth(book, solved) == worth(book, best)
        assert search.optimum(book, solved) == best


@rules
def test_the_plain_method_gives_the_same_result(pricing):
    document = market(*random_bids("tied", 1, 3, 3)[:12], pricing=pricing)
    result = clear(document)
    assert any(told(result, "lots_filled")) and result == clear(document, "plain")


def test_the_plain_method_does_not_hide_a_solvers_miss(monkeypatch):
    monkeypatch.setattr(plain, "solve_program", lambda *_: (0,) * 8)
    with pytest.raises(CannotClear, match="missed the exact optimum"):
        clear(market(buy(2), sell(1)), "plain")


@kinds
@pytest.mark.parametrize("most_lots", [1, 4, 10**12])
def test_vcg_payments_are_those_of_a_fresh_book_without_the_bidder(kind, most_lots):
    for seed in range(2 if most_lots > 4 else 8):
        book, _ = book_of(random_bids(kind, seed, most_lots, 1 + seed % 3)[: 25 if most_lots > 4 else None])
        best = search.optimum(book)
        assert missed_ticks(book, best) == 0
        fills = [fill for ladder, lots in zip(book, best, strict=True) for fill in ladder.fills(lots) if fill[1]]
        due = {}
        for bidder in {row.bidder for row, _ in fills}:
            others = [Ladder(row for row in ladder.rows if row.bidder != bidder) for ladder in book]
            with_it = sum(row.ticks * lots for row, lots in fills if row.bidder != bidder)
            due[bidder] = worth(others, search.optimum(others)) - with_it
        assert settle(book, best, "vcg").payments == due


@kinds
@rules
def test_a_one_lot_bidder_gains_nothing_from_a_lie(kind, pricing):
    rng, changed = random.Random(kind), 0
    for seed in range(80 if kind == "thin" and pricing != "vcg" else 8):
        book, _ = book_of(random_bids(kind, seed))
        rows = sorted((row.bidder, b, row) for b, ladder in enumerate(book) for row in ladder.rows)

        def utility(liar, ticks, rows=rows):
            said = [(b, row._replace(ticks=ticks) if row is liar else row) for _, b, row in rows]
            told_book = [Ladder(row for its, row in said if its == b) for b in range(8)]
            paid = settle(told_book, search.optimum(told_book), pricing).payments.get(liar.bidder)
            return 0 if paid is None else liar.ticks - paid

        winners = settle(book, search.optimum(book), pricing).payments
        for _, b, liar in rng.sample(rows, 2) + [its for its in rows if its[0] in winners][:2]:
            honest = utility(liar, liar.ticks)
            lies = [utility(liar, rng.choice(book[b].rows).ticks + by) for by in (-200, -1, 0, 1, 200)]
            assert max(lies) <= honest >= 0
            changed += min(lies) < honest
    assert changed


def test_the_removal_is_the_least_of_all():
    rng, tried = random.Random(0), 0
    while tried < 60:
        best = tuple(rng.choice([0, 0, 1, 2, 3, 5, 8]) for _ in range(8))
        if not any(imbalance(best)):
            tried += 1
            every = np.array(list(product(*(range(min(2, n), n + 1) for n in best))))
            balanced = every[~(every @ np.array(BUNDLES)).any(axis=1)].tolist()
            assert list(removal(best)) == min(balanced, key=lambda removed: (sum(removed), removed))
    assert removal((10**12,) * 8) == (2,) * 8


def test_the_work_grows_with_the_digits_of_the_lots(monkeypatch):
    value, calls = search.Axis.value, []
    monkeypatch.setattr(search.Axis, "value", lambda axis, at: calls.append(at) or value(axis, at))
    for seed in range(10):
        calls.clear()
        search.optimum(book_of(random_bids("deep", seed, 10**12))[0])
        assert 0 < len(calls) < 20_000


@pytest.mark.parametrize("prices", [[], [0.1, -2.675, 1e12], [0.1 + 0.2, 1], [1e12, 1e-6], [5e-324, 3], [1.1e-14]])
def test_ticks_are_the_decimals_that_were_written(prices):
    ticks, scale = in_ticks(prices)
    assert [Fraction(whole, scale) for whole in ticks] == [Fraction(str(price)) for price in prices]
