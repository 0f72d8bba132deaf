"""What has happened before the first free step, and what each appliance does next if it is left alone."""

from itertools import groupby

import numpy as np

from solvers.dispatch.answer import Plans
from solvers.dispatch.fleet import Interruptible, Shiftable, Task
from solvers.dispatch.layout import Bools, Layout, Window, total
from solvers.errors import InvalidInput, field_path, invalid

BOILER_SLACK_KW = 1e-9


def history(layout: Layout, on: Bools, window: Window, now: int) -> list[bool]:
    """From the window's opening up to `now`. Before step 0 it is the baseline."""
    earlier = [window.start <= step < window.end for step in range(window.opens, 0)]
    return earlier + list(map(bool, on[window.row, max(window.opens, 0) : min(window.closes, now)]))


def left_alone(layout: Layout, plans: Plans, now: int) -> Bools:
    """Plans that keep the past and then give up no more. Raises InvalidInput for a past that breaks a rule."""
    on = layout.baseline.copy()
    on[:, :now] = False
    for row in range(len(on)):
        home, name = layout.names(row)
        for first, after in plans[home][name]:
            on[row, first : min(after, now)] = True
    stray = on[:, :now].copy()
    for window in layout.windows:
        stray[window.row, max(window.opens, 0) : window.closes] = False
        if window.opens < now:
            _go_on(layout, on, window, now)
    for row, step in np.argwhere(stray):
        raise _broken(layout, row, f"is on in step {step}, outside its window")
    heat_kw = total(layout.heat_kw, layout.baseline & ~on)
    if layout.fleet.boiler and heat_kw.max() > layout.fleet.boiler.capacity_kw + 1e3 * BOILER_SLACK_KW:
        raise invalid("replan.plans", f"ask {heat_kw.max():g} kW of the boiler, which is more than its capacity")
    return on


def _go_on(layout: Layout, on: Bools, window: Window, now: int) -> None:
    appliance = layout.appliances[window.row]
    past = history(layout, on, window, now)
    runs = [(state, len(list(run))) for state, run in groupby(past)]
    if isinstance(appliance, Task):
        done = sum(past)
        left = window.steps_on - done
        start = now if done else max(now, window.start)
        if not 0 <= left <= max(window.closes - start, 0):
            raise _broken(layout, window.row, f"has run {done} steps, and cannot end its window with {window.steps_on}")
        if isinstance(appliance, Shiftable) and (sum(s for s, _ in runs) > 1 or (done and left and not past[-1])):
            raise _broken(layout, window.row, "is interrupted, but must run unbroken")
        on[window.row, now : window.closes] = False
        on[window.row, start : start + left] = True
    elif isinstance(appliance, Interruptible):
        for n, (state, steps) in enumerate(runs):
            rested = n > 0 and runs[n - 1][1] >= appliance.shortest_on_steps
            if not state and (steps > appliance.longest_off_steps or not rested):
                raise _broken(layout, window.row, "pauses for too long or too soon")


def _broken(layout: Layout, row: int, cause: str) -> InvalidInput:
    return invalid(field_path(("replan", "plans", *layout.names(row))), cause)
