"""The paper's integer program (2), as it reads, for cvxpy and HiGHS."""

import cvxpy as cp
import numpy as np

from solvers.double_auction import search
from solvers.double_auction.book import Book, Ladder, worth
from solvers.double_auction.bundles import BUNDLES, Counts, imbalance
from solvers.errors import CannotClear
from solvers.numerics.solve import solve

GAP_FLOOR = 1e-5
GAP_SHARE = 1e-9


def solve_program(book: Book, scale: int, seconds: float) -> Counts:
    """One of the optima, to the solver's tolerance."""
    rows = [row for ladder in book for row in ladder.rows]
    if not rows:
        return (0,) * 8
    bundle = np.repeat(range(8), [len(ladder.rows) for ladder in book])
    price = np.array([row.ticks / scale for row in rows])
    lots = cp.Variable(len(rows), integer=True, bounds=[0, np.array([float(row.lots) for row in rows])])
    solve(cp.Problem(cp.Maximize(price @ lots), [np.array(BUNDLES)[bundle].T @ lots == 0]), seconds)
    filled = np.rint(np.asarray(lots.value)).astype(np.int64)
    return tuple(int(filled[bundle == b].sum()) for b in range(8))


def optimum(book: Book, scale: int, seconds: float) -> Counts:
    """The solver knows no rule for ties, so exact steps lead from its optimum to the equal one that the rule names."""
    solved = solve_program(book, scale, seconds)
    if not any(imbalance(solved)) and all(0 <= n <= ladder.lots for n, ladder in zip(solved, book, strict=True)):
        best = search.optimum(book, solved)
        if (worth(book, best) - worth(book, solved)) / scale <= GAP_FLOOR + GAP_SHARE * (worth(book, best) / scale):
            return best
    raise CannotClear("the solver missed the exact optimum; numbers of such unlike size need the fast method")


def clarke_payments(book: Book, best: Counts, scale: int, seconds: float) -> dict[int, int]:
    """Ticks by bidder, from one more program for each bidder that trades."""
    won: dict[int, int] = {}
    for ladder, lots in zip(book, best, strict=True):
        for row, filled in ladder.fills(lots):
            if filled:
                won[row.bidder] = won.get(row.bidder, 0) + filled * row.ticks
    payments = {}
    for bidder, own in won.items():
        others = [Ladder(row for row in ladder.rows if row.bidder != bidder) for ladder in book]
        payments[bidder] = worth(others, optimum(others, scale, seconds)) - (worth(book, best) - own)
    return payments
