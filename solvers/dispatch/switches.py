"""What the hub can still switch: one day's window of one appliance, or of a group's like appliances."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from solvers.dispatch.fleet import Appliance, Fleet, Interruptible, InterruptibleShiftable, Kind, Task
from solvers.dispatch.layout import Bools, Layout, Window
from solvers.dispatch.past import history
from solvers.dispatch.rules import Charge, Cycle, Rule, Run


@dataclass(eq=False, slots=True)
class Switch:
    kind: Kind
    rule: Rule
    on: Bools
    """In the rule's steps. Replaced, never changed in place."""
    rows: list[int]
    step_kwh: float = 0.0
    heat_kw: float = 0.0


def cost_per_kwh(fleet: Fleet, kind: Kind, cop: float) -> float:
    """To the hub, of a kWh given up."""
    rate: float = getattr(fleet.compensation, kind)
    boiler = fleet.boiler
    return rate + cop * (boiler.gas_price / boiler.efficiency - boiler.heat_price) if boiler else rate


def find_switches(
    layout: Layout, on: Bools, event: Bools, now: int = 0, grouped: bool = False, dropped: Collection[int] = ()
) -> list[Switch]:
    """`on` is what happens if nothing more is switched, `event` marks steps, and `dropped` holds rows."""
    rules: dict[Hashable, Rule | None] = {}
    switches: dict[Hashable, Switch] = {}
    for window in layout.windows:
        row = window.row
        if row in dropped or window.closes <= now:
            continue
        appliance = layout.appliances[row]
        timing = (_timing(appliance), window[1:], on[row, :now].tobytes())
        if timing not in rules:
            rules[timing] = _rule(layout, on, event, window, now)
        if (rule := rules[timing]) is None:
            continue
        group = layout.fleet.households[layout.homes[row]].group if grouped else None
        if (key := (row if group is None else group, rule)) not in switches:
            switches[key] = Switch(appliance.kind, rule, on[row, rule.steps], [])
        switch = switches[key]
        switch.rows.append(row)
        switch.step_kwh += float(layout.step_kwh[row])
        switch.heat_kw += float(layout.heat_kw[row])
    return list(switches.values())


def _timing(appliance: Appliance) -> Hashable:
    window = (appliance.kind, appliance.opens, appliance.closes)
    if isinstance(appliance, Task):
        return window, appliance.wait_minutes, appliance.steps
    if isinstance(appliance, Interruptible):
        return window, appliance.shortest_on_steps, appliance.longest_off_steps
    return window


def _rule(layout: Layout, on: Bools, event: Bools, window: Window, now: int) -> Rule | None:
    """None where there is nothing to choose."""
    appliance = layout.appliances[window.row]
    past = history(layout, on, window, now)
    first = max(window.opens, now)
    free = np.arange(first, window.closes)
    steps = free[event[free]]
    common = (steps, steps // layout.slot_steps, layout.baseline[window.row, steps], free[~event[free]])
    if isinstance(appliance, Task):
        left = window.steps_on - sum(past)
        # With no step in the event, load that was put off earlier still needs a place.
        if not left or not (len(steps) or window.start < now):
            return None
        if isinstance(appliance, InterruptibleShiftable):
            return Charge(*common, left)
        return None if any(past) else Run(*common, np.arange(first, window.closes - left + 1), left)
    if not len(steps):
        return None
    if isinstance(appliance, Interruptible):
        past += [True] * (int(steps[0]) - first)
        run = len(list(takewhile(lambda state: state == past[-1], reversed(past))))
        state = min(run, appliance.shortest_on_steps) if past and past[-1] else -run
        off = appliance.longest_off_steps
        return Cycle(*common, appliance.shortest_on_steps, off, state) if off else None
    return Rule(*common)
