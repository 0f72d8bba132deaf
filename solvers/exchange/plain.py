"""The volumes from a linear program with one variable for each order: the reference for the crossing of curves."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from solvers.exchange.book import Book
from solvers.exchange.curves import Curves
from solvers.exchange.decimals import Wholes, as_floats
from solvers.numerics.solve import solve


def solved_units(book: Book, curves: Curves, seconds: float) -> Wholes:
    """By product. An optimum ends a step of a curve, so the solver's float is read as the nearest such end."""
    volumes = np.zeros(book.products, dtype=curves.order_units.dtype)
    if not (count := len(book.kwh)):
        return volumes
    sign = np.where(book.buys, 1.0, -1.0)
    # Only the order of prices decides who trades. With ranks for prices, half a rank more for each kWh bought
    # picks the most volume among the fills of most welfare, however close two prices are.
    worth = sign * np.unique(book.price, return_inverse=True)[1] + book.buys / 2
    filled_kwh = cp.Variable(count, bounds=[np.zeros(count), book.kwh])
    balance = sparse.csr_array((sign, (book.product, np.arange(count))), shape=(book.products, count))
    solve(cp.Problem(cp.Maximize(worth @ filled_kwh), [balance @ filled_kwh == 0]), seconds)
    for product, kwh in enumerate(book.total(filled_kwh.value * book.buys)):
        demand, supply = (units[curves.spans[product]] for units in (curves.demand_units, curves.supply_units))
        ends = np.concatenate([np.zeros(1, volumes.dtype), demand, supply])
        ends = ends[ends <= min(demand.max(initial=0), supply.max(initial=0))]
        volumes[product] = ends[np.abs(as_floats(ends, curves.scale) - kwh).argmin()]
    return volumes
