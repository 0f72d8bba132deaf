"""Holds a dispatch against its request. Written apart from the planner, from the fleet's rules alone."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from solvers.devices.audit import worst
from solvers.dispatch import checker_rules as rules
from solvers.dispatch.answer import Dispatch
from solvers.dispatch.checker_clock import AFTER, BEFORE, Steps, WallClock, baseline, runs_of, span, union
from solvers.dispatch.checker_rules import Day
from solvers.dispatch.fleet import STEP_HOURS, STEP_MINUTES, Replaceable
from solvers.dispatch.request import DispatchRequest
from solvers.horizon import MINUTES_PER_DAY, Floats
from solvers.money import minor_digits
from solvers.result import Check, check

TOLERANCE = 1e-5
SWITCH_FIELDS = ("kind", "opens", "closes", "wait_minutes", "steps", "shortest_on_steps", "longest_off_steps")


def check_plan(request: DispatchRequest, answer: Dispatch) -> list[Check]:
    per_slot = request.horizon.slot_minutes // STEP_MINUTES
    steps = answer.period.slots * per_slot
    horizon_steps = request.horizon.slots * per_slot
    complete = check("complete", "Every appliance has a plan for the whole period.", _gaps(request, answer, steps), 0)
    if not complete.holds:
        return [complete]
    clock = WallClock(request.local_horizon)
    days = _days(request, answer, clock, steps, horizon_steps)
    counted = {
        "within_windows": (
            "Appliances leave their baseline only within their windows.",
            sum(rules.steps_out_of_control(day, span(0, horizon_steps)) for day in days),
        ),
        "tasks_finish": (
            "Vehicles and washers finish, if their window allows.",
            sum(map(rules.steps_unfinished, days)),
        ),
        "runs_unbroken": ("A washer is never stopped midway.", sum(map(rules.breaks, days))),
        "comfort": (
            "Air conditioners keep their shortest on and longest off times.",
            sum(map(rules.uncomfortable_pauses, days)),
        ),
        "groups": ("Appliances on one switch have one plan.", _split_groups(request, days)),
        "past_kept": ("A new plan keeps the past, and leaves alone what dropped out.", _rewritten(request, days)),
    }
    return [
        complete,
        *(check(name, meaning, count, 0) for name, (meaning, count) in counted.items()),
        *_figures(request, answer, days, clock, steps),
    ]


def _gaps(request: DispatchRequest, answer: Dispatch, steps: int) -> int:
    homes = request.fleet.households
    known = {(home.name, appliance.name) for home in homes for appliance in home.appliances}
    planned = {(home, name): runs for home, plans in answer.plans.items() for name, runs in plans.items()}
    stray = sum(not 0 <= first < after <= steps for runs in planned.values() for first, after in runs)
    unpaid = {home.name for home in homes} ^ answer.compensation.keys()
    short = answer.period.slots < request.horizon.slots or len(answer.load_kw.after) != answer.period.slots
    return len(known ^ planned.keys()) + stray + len(unpaid) + short


def _days(request: DispatchRequest, answer: Dispatch, clock: WallClock, steps: int, horizon_steps: int) -> list[Day]:
    days = []
    outside = ~span(0, steps)
    alike: dict[tuple[Any, ...], tuple[list[tuple[int, int, int]], Steps]] = {}
    for home in request.fleet.households:
        for appliance in home.appliances:
            timing = tuple(getattr(appliance, field, None) for field in SWITCH_FIELDS[1:5])
            if timing not in alike:
                windows = clock.windows(appliance)
                alike[timing] = [w for w in windows if w[0] < horizon_steps and w[2] > 0], baseline(appliance, windows)
            windows, usual = alike[timing]
            on = union(answer.plans[home.name][appliance.name]) | usual & outside
            days.append(Day(home.name, home.group, appliance, windows, usual, on))
    return days


def _dropped(request: DispatchRequest) -> set[tuple[str, str]]:
    return {(gone.household, gone.appliance) for gone in request.replan.dropped} if request.replan else set()


def _split_groups(request: DispatchRequest, days: list[Day]) -> int:
    plans: dict[tuple[Any, ...], set[Steps]] = defaultdict(set)
    past = span(-BEFORE, request.first_free_step)
    dropped = _dropped(request)
    for day in days if request.control == "group" else []:
        if day.group is not None and (day.household, day.appliance.name) not in dropped:
            switch = (day.group, day.on & past, *(getattr(day.appliance, field, None) for field in SWITCH_FIELDS))
            plans[switch].add(day.on)
    return sum(len(different) - 1 for different in plans.values())


def _rewritten(request: DispatchRequest, days: list[Day]) -> int:
    if request.replan is None:
        return 0
    now = request.first_free_step
    dropped = _dropped(request)
    count = 0
    for day in days:
        earlier = request.replan.plans[day.household][day.appliance.name]
        count += day.on & span(0, now) != union((first, min(after, now)) for first, after in earlier if first < AFTER)
        if (day.household, day.appliance.name) in dropped:
            count += day.on != rules.left_to_itself(day, now)
    return count


def _per_step(weighted: Iterable[tuple[Steps, float]], steps: int) -> Floats:
    by_plan: dict[Steps, float] = defaultdict(float)
    for on, weight in weighted:
        by_plan[on] += weight
    total = np.zeros(steps)
    for on, weight in by_plan.items():
        for first, after in runs_of(on & span(0, steps)):
            total[first:after] += weight
    return total


def _base_kw(request: DispatchRequest, clock: WallClock, steps: int) -> Floats:
    minutes = np.array([clock.minute(step) % MINUTES_PER_DAY for step in range(steps)])
    total = np.zeros(steps)
    for home in request.fleet.households:
        profile = np.atleast_1d(home.base_load_kw)
        total += profile[minutes * len(profile) // MINUTES_PER_DAY]
    return total


def _figures(request: DispatchRequest, answer: Dispatch, days: list[Day], clock: WallClock, steps: int) -> list[Check]:
    horizon = request.horizon
    boiler = request.fleet.boiler
    per_slot = steps // answer.period.slots
    base_kwh = STEP_HOURS * _base_kw(request, clock, steps)
    before_kwh, after_kwh = (
        (base_kwh + _per_step(((getattr(day, plan), day.appliance.step_kwh) for day in days), steps))
        .reshape(-1, per_slot)
        .sum(axis=1)
        for plan in ("usual", "on")
    )
    award_kwh = horizon.array(request.award_kwh)
    reduction_kwh = (before_kwh - after_kwh)[: horizon.slots]
    deviation_kwh = np.where(award_kwh > 0, reduction_kwh - award_kwh, 0)
    replaced = (
        (day.usual & ~day.on, a.power_kw * a.cop) for day in days if isinstance(a := day.appliance, Replaceable)
    )
    heat_kw = _per_step(replaced, steps)
    heat_kwh = STEP_HOURS * heat_kw.reshape(-1, per_slot).sum(axis=1)[: horizon.slots]
    misreported = worst(
        abs(before_kwh / horizon.hours - answer.load_kw.before),
        abs(after_kwh / horizon.hours - answer.load_kw.after),
        abs(reduction_kwh - answer.reduction_kwh),
        abs(deviation_kwh - answer.deviation_kwh),
        abs(np.maximum(-deviation_kwh, 0) - answer.shortfall_kwh),
        abs(heat_kwh - (answer.boiler.heat_kwh if answer.boiler else 0)),
    )
    event = union((slot * per_slot, (slot + 1) * per_slot) for slot in np.flatnonzero(award_kwh).tolist())
    tolerance = TOLERANCE * max(1, 1e-4 * before_kwh.max())
    half_unit = 0.5 / 10 ** minor_digits(request.currency)
    overload_kw = worst(heat_kw - (boiler.capacity_kw if boiler else 0))
    return [
        check("boiler_capacity", "The boiler can supply the heat that it replaces.", overload_kw, tolerance),
        check("figures", "Loads, reductions, deviations and heat follow from the plans.", misreported, tolerance),
        check(
            "compensation",
            "Each household is paid for what its appliances gave up.",
            _mispaid(request, answer, days, event),
            half_unit + tolerance,
        ),
    ]


def _mispaid(request: DispatchRequest, answer: Dispatch, days: list[Day], event: Steps) -> float:
    owed = dict.fromkeys(answer.compensation, 0.0)
    for day in days:
        given_up_kwh = (day.usual & ~day.on & event).bit_count() * day.appliance.step_kwh
        owed[day.household] += given_up_kwh * getattr(request.fleet.compensation, day.appliance.kind)
    if sum(map(Decimal, answer.compensation.values())) != Decimal(answer.total_compensation):
        return float("inf")
    return worst([abs(float(paid) - owed[home]) for home, paid in answer.compensation.items()])
