"""Each appliance's own rule, read from its plan alone."""

from dataclasses import dataclass

from solvers.dispatch.checker_clock import AFTER, BEFORE, Steps, runs_of, span
from solvers.dispatch.fleet import Appliance, Interruptible, Shiftable, Task


@dataclass(frozen=True)
class Day:
    """One appliance over the period. Outside the period, `on` is its baseline."""

    household: str
    group: str | None
    appliance: Appliance
    windows: list[tuple[int, int, int]]
    """Those that overlap the horizon: the steps at which each opens, its baseline starts, and it closes."""
    usual: Steps
    on: Steps


def steps_out_of_control(day: Day, horizon: Steps) -> int:
    """Steps in which the plan leaves the baseline where the hub has no say."""
    free = sum(span(opens, closes) for opens, _, closes in day.windows)
    if not isinstance(day.appliance, Task):
        free &= horizon
    return ((day.on ^ day.usual) & ~free).bit_count()


def steps_unfinished(day: Day) -> int:
    if not isinstance(task := day.appliance, Task):
        return 0
    return sum(
        abs((day.on & span(opens, closes)).bit_count() - min(task.steps, closes - opens))
        for opens, _, closes in day.windows
    )


def breaks(day: Day) -> int:
    if not isinstance(day.appliance, Shiftable):
        return 0
    return sum(max(0, len(runs_of(day.on & span(opens, closes))) - 1) for opens, _, closes in day.windows)


def uncomfortable_pauses(day: Day) -> int:
    if not isinstance(cooler := day.appliance, Interruptible):
        return 0
    shortest_on = cooler.shortest_on_steps
    longest_off = cooler.longest_off_steps
    count = 0
    for opens, _, closes in day.windows:
        on_since = opens
        for off, on_again in runs_of(span(opens, closes) & ~day.on):
            count += on_again - off > longest_off or off - on_since < shortest_on
            on_since = on_again
    return count


def left_to_itself(day: Day, now: int) -> Steps:
    """What an appliance that drops out at step `now` does."""
    past = day.on & span(-BEFORE, now)
    future = day.usual & span(now, AFTER)
    if isinstance(task := day.appliance, Task):
        for opens, starts, closes in day.windows:
            done = (past & span(opens, closes)).bit_count()
            resumes = now if done else max(starts, now)
            future = future & ~span(opens, closes) | span(resumes, min(resumes + task.steps - done, closes))
    return past | future
