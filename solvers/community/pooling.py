"""The best schedules for members who pool, and the prices that support them.

Many schedules are equally cheap: under one tariff, any member could import for any other. So of the cheapest,
the one is taken that exchanges least, then has the lowest peak of imported electricity, then imports and stores least.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solvers.community.engines import Simplex, quadratic_optimum
from solvers.community.models import CommunityConfig
from solvers.community.program import Indices, Program, columns, stack
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.mechanism import Terms
from solvers.numerics.matrices import Affine, Matrices
from solvers.numerics.solve import Infeasible

NO_TRADE_KW = 1e-6
OVERRUN_KW = 1e-6
# Above the solver's tolerance, and below anything that a meter could see.
SLIVER_KW = 1e-5
# The room that flows with a quadratic cost get, if their last digits do not balance.
SLACK_SHARE = 1e-6


@dataclass(frozen=True)
class Pooled:
    x: list[Floats]
    """The variables of one member of each kind."""
    welfare: Floats
    """Of one member of each kind, after its own grid bills and before any payment for the exchange."""
    import_kw: Floats
    """All the electricity that comes from the grid."""
    prices: dict[Carrier, Floats]
    """Per kWh; NaN where nothing is exchanged."""


def pool(terms: Terms[CommunityConfig], models: Sequence[Matrices[str]], counts: Indices, seconds: float) -> Pooled:
    """A single member pools with nobody, so this also gives its schedule alone.

    The rule that a store's two flows share a slot seldom binds, so the smaller program without it is tried first.
    """
    pooled = _pool(terms, [_without_shared_time(model) for model in models], counts, seconds)
    if all((model.inequalities(x) <= OVERRUN_KW).all() for model, x in zip(models, pooled.x, strict=True)):
        return pooled
    return _pool(terms, models, counts, seconds)


def _without_shared_time(model: Matrices[str]) -> Matrices[str]:
    """Drops the inequalities on what stores take in. That rule's are the only such."""
    rows = model.inequalities
    is_charge = np.zeros(len(model.lower))
    is_charge[columns(model, _ending(model, ".charge_kw"))] = 1
    kept = abs(rows.matrix) @ is_charge == 0
    return model if kept.all() else replace(model, inequalities=Affine(rows.matrix[kept], rows.offset[kept]))


def _pool(terms: Terms[CommunityConfig], models: Sequence[Matrices[str]], counts: Indices, seconds: float) -> Pooled:
    horizon = terms.horizon
    carriers = terms.config.exchanged
    if not models:
        return Pooled([], np.zeros(0), horizon.array(0), {carrier: horizon.array(np.nan) for carrier in carriers})
    program = stack(models, counts, carriers)
    imports = _power_imports(terms.config, models, program, horizon)
    x, duals = _optimum(program, imports, _inflows(models, program), seconds)
    parts = np.split(x, program.starts[1:-1])
    prices = np.where(_traded(program, x), duals / horizon.hours, np.nan).reshape(-1, horizon.slots)
    welfare = np.array([-model.cost(part) for model, part in zip(models, parts, strict=True)])
    return Pooled(parts, welfare, imports @ x, dict(zip(carriers, prices, strict=True)))


def _optimum(program: Program, imports: sparse.csr_array, inflows: Floats, seconds: float) -> tuple[Floats, Floats]:
    if not program.curvature.any():
        x, simplex = _settle(program, np.array([program.lower, program.upper]), imports, inflows, seconds)
        return x, _middle_duals(simplex, _traded(program, x))
    # All optima agree on the flows with a quadratic cost. With those held, a linear program is left.
    x, duals = quadratic_optimum(program, seconds)

    def within(room: Floats) -> tuple[Floats, Floats]:
        room = np.where(program.curvature > 0, room, np.inf)
        bounds = np.clip([x - room, x + room], program.lower, program.upper)
        return _settle(program, bounds, imports, inflows, seconds)[0], duals

    with suppress(Infeasible):
        return within(np.zeros_like(x))
    return within(SLACK_SHARE * (1 + abs(x)))


def _settle(
    program: Program, bounds: Floats, imports: sparse.csr_array, inflows: Floats, seconds: float
) -> tuple[Floats, Simplex]:
    """Each exchange column keeps what is taken. New columns hold what is given, and the last is the peak."""
    taken = program.exchange.ravel()
    size = len(program.linear)
    slots = imports.shape[0]
    matrix = sparse.block_array(
        [[program.matrix, -program.matrix[:, taken], None], [imports, None, sparse.csr_array(-np.ones((slots, 1)))]],
        format="csr",
    )
    bounds = np.hstack([bounds, [np.zeros(len(taken)), -bounds[0, taken]], [[0], [np.inf]]])
    bounds[0, taken] = 0
    row_bounds = np.hstack([[program.row_lower, program.row_upper], np.tile([[-np.inf], [0]], slots)])
    simplex = Simplex(matrix, bounds, row_bounds, seconds)

    cost, exchange, peak, inflow = np.zeros((4, matrix.shape[1]))
    cost[:size] = program.linear
    inflow[:size] = inflows
    peak[-1] = 1
    exchange[taken] = exchange[size:-1] = program.members[taken]
    x = simplex.minimise(cost)
    for aim in (exchange, peak, inflow):
        simplex.keep_optimal()
        x = simplex.minimise(aim)
    x[taken] -= x[size:-1]
    return x[:size], simplex


def _middle_duals(simplex: Simplex, traded: Floats) -> Floats:
    """Where supply and demand meet on a step, a range of prices clears the pool. Its middle favours neither side.

    The ends are the duals with a sliver more and a sliver less in the pool.
    """
    if not traded.any():
        return np.zeros(len(traded))
    ends = []
    for sliver_kw in (SLIVER_KW, -SLIVER_KW):
        # A range may be open at one end.
        with suppress(Infeasible):
            ends.append(simplex.first_duals(sliver_kw * traded))
    middle: Floats = np.mean(ends or [simplex.first_duals(0 * traded)], axis=0)
    return middle


def _traded(program: Program, x: Floats) -> Floats:
    """1 for each of the pool's balances in which energy changes hands."""
    return np.where(abs(x[program.exchange]).max(axis=0) > NO_TRADE_KW, 1.0, 0.0)


def _power_imports(
    config: CommunityConfig, models: Sequence[Matrices[str]], program: Program, horizon: Horizon
) -> sparse.csr_array:
    """Sums the imported electricity by slot. Only connections import, and they stand in the config's order."""
    found = []
    for start, model in zip(program.starts, models, strict=False):
        grids = zip(_ending(model, ".import_kw"), config.grids, strict=True)
        found.append(start + columns(model, [name for name, grid in grids if grid.carrier == "electricity"]))
    where = np.concatenate(found)
    slots = np.arange(len(where)) % horizon.slots
    return sparse.csr_array((program.members[where], (slots, where)), (horizon.slots, len(program.linear)))


def _inflows(models: Sequence[Matrices[str]], program: Program) -> Floats:
    """Sums what grids deliver and stores take in. At its least, nothing flows both ways at once without a gain."""
    weights = np.zeros_like(program.members)
    for start, model in zip(program.starts, models, strict=False):
        weights[start + columns(model, _ending(model, ".import_kw", ".charge_kw"))] = 1
    return weights * program.members


def _ending(model: Matrices[str], *endings: str) -> list[str]:
    return [name for name in model.named if name.endswith(endings)]
