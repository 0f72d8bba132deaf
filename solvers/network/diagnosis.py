"""Says why a market has no dispatch: the least by which supply falls short or limits must be broken."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from solvers.horizon import Floats, Horizon
from solvers.network.active_set import row_sizes
from solvers.network.linear import KW_PER_MW, Limit
from solvers.network.program import Market, Program

MOST_NAMED = 3
# A lack of supply drags every voltage or temperature down with it, so it is the explanation that is tried first.
SUPPLY_WEIGHT = 1e-4


@dataclass(frozen=True)
class Breach:
    """The point that comes nearest to keeping a program's rows, and by how much it misses each."""

    x: Floats
    short_mw: Floats
    spare_mw: Floats
    """These two are by balance."""
    missed: Floats


def explain(market: Market, horizon: Horizon, slots: Sequence[int], reasons: Sequence[str] | None = None) -> str:
    """`reasons` are those of the first slot, where they are known."""
    if reasons is None:
        within = market.network.within
        breach = least_breach(market.program(slots[0]), row_sizes(np.hstack([within.per_node, within.per_control])))
        reasons = reasons_of(market, market.network.limits, breach) if breach else []
    said = "; ".join(reasons[:MOST_NAMED]) or "its limits leave no room, by less than can be measured"
    if len(reasons) > MOST_NAMED:
        said += f"; and {len(reasons) - MOST_NAMED} more"
    text = f"the {market.carrier} market has no dispatch at {horizon.label(slots[0])}: {said}"
    if later := slots[1:]:
        more = f" and {len(later) - MOST_NAMED} more" if len(later) > MOST_NAMED else ""
        text += f". It also fails at {', '.join(map(horizon.label, later[:MOST_NAMED]))}{more}"
    return text


def least_breach(program: Program, sizes: Floats) -> Breach | None:
    """Each inequality counts in units of its size."""
    width = len(program.lower)
    balances = len(program.equal_to)
    limits = len(program.at_most)
    found = linprog(
        np.concatenate([np.zeros(width), np.full(2 * balances, SUPPLY_WEIGHT), np.ones(limits)]),
        A_ub=sparse.hstack(
            [program.inequalities / sizes[:, None], sparse.csr_array((limits, 2 * balances)), -sparse.eye_array(limits)]
        ),
        b_ub=program.at_most / sizes,
        A_eq=np.hstack([program.equalities, -np.eye(balances), np.eye(balances), np.zeros((balances, limits))]),
        b_eq=program.equal_to,
        bounds=[*zip(program.lower, program.upper, strict=True), *[(0, None)] * (2 * balances + limits)],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if found.status:
        return None
    x, short, spare, broken = np.split(found.x, [width, width + balances, width + 2 * balances])
    return Breach(x, short, spare, np.where(broken > 1e-11, broken * sizes, 0))


def reasons_of(market: Market, limits: Sequence[Limit], breach: Breach) -> list[str]:
    """`limits` names the program's inequalities."""
    network = market.network
    may_export = any(control.kind == "export" for control in network.controls)
    reasons = []
    for node, short_mw, spare_mw in zip(network.balance_nodes, breach.short_mw, breach.spare_mw, strict=True):
        short_kw = KW_PER_MW * short_mw
        spare_kw = KW_PER_MW * spare_mw
        if market.carrier == "electricity":
            lack = f"import_kw at bus '{node}' is {short_kw:.6g} kW too low, even with the offers"
            remedy = " more than export_kw" if may_export else "; give it an export_price"
            excess = f"the slack bus '{node}' would have to export {spare_kw:.6g} kW{remedy}"
        else:
            lack = f"source '{node}' needs {short_kw:.6g} kW more than is offered there, to keep the temperature limits"
            excess = f"source '{node}' would have to cool the water by {spare_kw:.6g} kW"
        reasons += [text for text, kw in ((lack, short_kw), (excess, spare_kw)) if kw > 1e-8]
    missed = [(gap * limit.per_row_unit, limit) for gap, limit in zip(breach.missed, limits, strict=True) if gap]
    worst_first = sorted(missed, key=lambda pair: -pair[0])
    return [f"{limit} is missed by {gap:.4g} {limit.unit}" for gap, limit in worst_first] + reasons
