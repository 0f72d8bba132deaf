"""Completes the plans: load that has left the event goes where the fleet's load is lowest."""

from collections.abc import Sequence

import numpy as np

from solvers.dispatch.layout import Bools, Ints, Layout, total
from solvers.dispatch.rules import Charge, Run
from solvers.dispatch.switches import Switch
from solvers.horizon import Floats


def complete(layout: Layout, alone: Bools, switches: Sequence[Switch]) -> Bools:
    on = alone.copy()
    moved: list[tuple[Switch, Charge | Run]] = []
    for switch in switches:
        rule = switch.rule
        row = switch.rows[0]
        changed = not np.array_equal(switch.on, on[row, rule.steps])
        if changed:
            on[np.ix_(np.array(switch.rows), rule.steps)] = switch.on
        if isinstance(rule, Charge | Run) and (changed or _put_off(layout, alone, row, rule)):
            on[np.ix_(np.array(switch.rows), rule.outside)] = False
            moved.append((switch, rule))
    load_kwh = layout.base_load_kwh + total(layout.step_kwh, on)
    # Those with least choice go first, and the others then fill in around them.
    for switch, rule in sorted(moved, key=lambda pair: (len(pair[1].outside), -pair[0].step_kwh)):
        usual = layout.baseline[switch.rows[0]]
        steps = _run(rule, switch.on, usual, load_kwh) if isinstance(rule, Run) else _charge(rule, switch.on, load_kwh)
        on[np.ix_(np.array(switch.rows), steps)] = True
        load_kwh[steps] += switch.step_kwh
    return on


def _put_off(layout: Layout, alone: Bools, row: int, rule: Charge | Run) -> bool:
    """Whether an earlier plan has already moved this load."""
    return not np.array_equal(alone[row, rule.outside], layout.baseline[row, rule.outside])


def _run(rule: Run, on: Bools, usual: Bools, load_kwh: Floats) -> Ints:
    runs = rule.starts[(rule.patterns == on).all(axis=1)][:, None] + np.arange(rule.length)
    best = np.lexsort((load_kwh[runs].max(axis=1), ~usual[runs].all(axis=1)))[0]
    steps: Ints = runs[best]
    return steps[~np.isin(steps, rule.steps, kind="table")]


def _charge(rule: Charge, on: Bools, load_kwh: Floats) -> Ints:
    """In one stretch, so that a charger is not switched every few minutes."""
    count = rule.needed - int(on.sum())
    if not count:
        return rule.outside[:0]
    sums = np.concatenate([[0.0], np.cumsum(load_kwh[rule.outside] ** 2)])
    first = int(np.argmin(sums[count:] - sums[:-count]))
    return rule.outside[first : first + count]
