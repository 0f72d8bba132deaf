"""Proves how close any plan can get.

For any direction y and any legal plan, |missing| >= y . missing / |y|. The least y . missing over all plans splits into
one linear best response for each rule, and a fractional knapsack on the boiler for each step.
"""

from collections import defaultdict

import numpy as np

from solvers.dispatch.rules import Rule
from solvers.dispatch.search import Search, cop
from solvers.horizon import Floats


def least_error(search: Search) -> float:
    """No plan has a lower sum of squared deviations."""
    missing = search.missing_kwh
    far = np.where(missing > missing.max() / 10, missing, 0.0)
    return max(_along(search, missing), _along(search, far), 0.0) ** 2


def _along(search: Search, direction: Floats) -> float:
    if (length := float(np.linalg.norm(direction))) < 1e-9:
        return 0.0
    least = float(direction @ search.missing_kwh)
    sizes_kwh: defaultdict[Rule, float] = defaultdict(float)
    spare_kw = search.spare_kw.copy()
    for switch in search.switches:
        rule = switch.rule
        if switch.heat_kw:
            least += switch.step_kwh * float(direction[rule.slots] @ ~switch.on)
            spare_kw[rule.steps] += switch.heat_kw * ~switch.on
        else:
            least -= switch.step_kwh * float(direction[rule.slots] @ switch.on)
            sizes_kwh[rule] += switch.step_kwh
    for rule, kwh in sizes_kwh.items():
        least += kwh * float(direction[rule.slots] @ rule.respond(direction, np.zeros(len(rule.steps)), linear=True))
    for switch in sorted((switch for switch in search.switches if switch.heat_kw), key=cop):
        share = np.clip(spare_kw[switch.rule.steps] / switch.heat_kw, 0, 1)
        spare_kw[switch.rule.steps] -= share * switch.heat_kw
        least -= switch.step_kwh * float(np.maximum(direction[switch.rule.slots], 0) @ share)
    return least / length
