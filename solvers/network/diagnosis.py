"""Says why a market has no dispatch: the least by which supply falls short or limits must be broken."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from solvers.horizon import Horizon
from solvers.network.active_set import row_sizes
from solvers.network.linear import KW_PER_MW
from solvers.network.program import Market

MOST_NAMED = 3
# A lack of supply drags every voltage or temperature down with it, so it is the explanation that is tried first.
SUPPLY_WEIGHT = 1e-4


def explain(market: Market, horizon: Horizon, slots: Sequence[int]) -> str:
    reasons = _reasons(market, slots[0])
    said = "; ".join(reasons[:MOST_NAMED]) or "its limits leave no room, by less than can be measured"
    if len(reasons) > MOST_NAMED:
        said += f"; and {len(reasons) - MOST_NAMED} more"
    text = f"the {market.carrier} market has no dispatch at {horizon.label(slots[0])}: {said}"
    if later := slots[1:]:
        more = f" and {len(later) - MOST_NAMED} more" if len(later) > MOST_NAMED else ""
        text += f". It also fails at {', '.join(map(horizon.label, later[:MOST_NAMED]))}{more}"
    return text


def _reasons(market: Market, slot: int) -> list[str]:
    program = market.program(slot)
    network = market.network
    width = len(program.lower)
    balances = len(program.equal_to)
    limits = len(program.at_most)
    sizes = row_sizes(np.hstack([network.within.per_node, network.within.per_control]))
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
        return []
    short, spare, broken = np.split(found.x[width:], [balances, 2 * balances])
    reasons = []
    for node, short_kw, spare_kw in zip(network.balance_nodes, KW_PER_MW * short, KW_PER_MW * spare, strict=True):
        if market.carrier == "electricity":
            lack = f"import_kw at bus '{node}' is {short_kw:.6g} kW too low, even with the offers"
            excess = f"the slack bus '{node}' would have to export {spare_kw:.6g} kW"
        else:
            lack = f"source '{node}' needs {short_kw:.6g} kW more than is offered there, to keep the temperature limits"
            excess = f"source '{node}' would have to cool the water by {spare_kw:.6g} kW"
        reasons += [text for text, kw in ((lack, short_kw), (excess, spare_kw)) if kw > 1e-8]
    missed = {
        n: broken[n] * sizes[n] * network.limits[n].per_row_unit for n in map(int, np.flatnonzero(broken > 1e-11))
    }
    worst_first = sorted(missed, key=lambda n: -missed[n])
    return [f"{network.limits[n]} is missed by {missed[n]:.4g} {network.limits[n].unit}" for n in worst_first] + reasons
