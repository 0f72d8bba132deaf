"""Runs a period under each way, and adds the days up."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from joblib import Parallel, cpu_count, delayed

from solvers.clearing import peak_to_average
from solvers.mechanism import Progress
from solvers.money import format_minor, minor_digits, to_minor
from solvers.replay import market, ways
from solvers.replay.answer import Cost, Gap, Replay, Way, WayName
from solvers.replay.foresight import least_cost
from solvers.replay.period import Period
from solvers.replay.ways import WayDay
from solvers.settlement.meters import KEY_RULES
from solvers.sites.history import USUAL_METHOD, Method

DAYS_AT_ONCE = 7
# Starting a process takes a second or two.
MIN_BIDS_FOR_PROCESSES = 400


def replay(
    period: Period,
    wanted: Sequence[WayName],
    gaps: list[Gap],
    assumptions: list[str],
    progress: Progress,
    processes: int | None = None,
    method: Method = USUAL_METHOD,
) -> Replay:
    """`processes` is by default one for each core."""
    progress("going alone, and sharing by key", 0, 0)
    unplanned = list(ways.meters_without_plans(period))
    days: dict[str, list[WayDay]] = {"alone": [ways.alone(period, meters) for meters in unplanned]}
    for rule in KEY_RULES:
        if rule in wanted:
            days[rule] = [ways.by_key(period, rule, *one) for one in zip(period.days, unplanned, strict=True)]
    if pricing := [name for name in wanted if name not in days]:
        in_market = _market_days(period, pricing, progress, processes or cpu_count(), method)
        days |= {rule: [day[rule] for day in in_market] for rule in pricing}
    progress("perfect foresight", 0, 0)
    digits = minor_digits(period.currency)
    alone_minor = int(sum(day.cost_minor.sum() for day in days["alone"]))
    least_minor = to_minor(least_cost(period), digits)
    return Replay(
        currency=period.currency,
        first_day=period.days[0].date,
        last_day=period.days[-1].date,
        slot_minutes=period.days[0].horizon.slot_minutes,
        cost_alone=format_minor(alone_minor, digits),
        ways={name: _added_up(period, days[name], days["alone"], alone_minor - least_minor) for name in wanted},
        perfect_foresight=_cost(least_minor, alone_minor, digits),
        gaps=gaps,
        assumptions=assumptions,
    )


def _market_days(
    period: Period, pricing: Sequence[str], progress: Progress, processes: int, method: Method
) -> list[dict[str, WayDay]]:
    """Weeks run side by side, each as if its batteries began empty, as they nearly always do.

    A week that finds them otherwise is run again, so the answer is that of running the days in turn.
    """
    weeks = [replace(period, days=period.days[n : n + DAYS_AT_ONCE]) for n in range(0, len(period.days), DAYS_AT_ONCE)]
    empty_kwh = levels_kwh = np.zeros(len(period.homes))
    if processes > 1 and len(period.homes) * len(period.days) * len(pricing) >= MIN_BIDS_FOR_PROCESSES:
        side_by_side = Parallel(processes, return_as="generator", batch_size=1, max_nbytes=None)
        guesses = side_by_side(delayed(market.run)(week, pricing, empty_kwh, method) for week in weeks)
    else:
        guesses = (None for _ in weeks)
    days: list[dict[str, WayDay]] = []
    for stretch, week in zip(guesses, weeks, strict=True):
        if stretch is None or not np.array_equal(stretch.start_levels_kwh, levels_kwh):
            stretch = market.run(week, pricing, levels_kwh, method)
        days += stretch.days
        levels_kwh = stretch.end_levels_kwh
        progress("days in the market", len(days), len(period.days))
    return days


def _cost(cost_minor: int, alone_minor: int, digits: int) -> Cost:
    return Cost(cost=format_minor(cost_minor, digits), saved=format_minor(alone_minor - cost_minor, digits))


def _added_up(period: Period, days: list[WayDay], alone: list[WayDay], most_saved_minor: int) -> Way:
    digits = minor_digits(period.currency)
    names = [home.name for home in period.homes]
    costs_minor, alone_minor = (np.sum([day.cost_minor for day in way], axis=0).tolist() for way in (days, alone))
    deficit_minor = sum(day.deficit_minor for day in days)
    gain_minor = sum(alone_minor) - sum(costs_minor) - deficit_minor
    import_kwh = np.concatenate([day.import_kwh for day in days])
    taken_kwh = sum(float(day.meters.taken_kwh.sum()) for day in period.days)
    months_minor: Counter[str] = Counter()
    for day, own, without in zip(period.days, days, alone, strict=True):
        months_minor[f"{day.date:%Y-%m}"] += int((without.cost_minor - own.cost_minor).sum())
    members = list(zip(names, costs_minor, alone_minor, strict=True))
    return Way(
        **dict(_cost(sum(costs_minor), sum(alone_minor), digits)),
        operator_deficit=format_minor(deficit_minor, digits),
        share_of_limit=gain_minor / most_saved_minor if most_saved_minor > 0 else None,
        losers=[name for name, cost, without in members if cost > without],
        self_sufficiency=1 - float(import_kwh.sum()) / taken_kwh if taken_kwh else None,
        peak_kw=round(float(import_kwh.max()) / period.days[0].horizon.hours, 6),
        par=peak_to_average(import_kwh),
        saved_by_month={month: format_minor(minor, digits) for month, minor in months_minor.items()},
        members={name: _cost(cost, without, digits) for name, cost, without in members},
        warnings=_warnings(period, days),
    )


def _warnings(period: Period, days: list[WayDay]) -> list[str]:
    """Each once, in the words of its first day. Those that differ only in their numbers count as one."""
    alike: dict[str, list[tuple[date, str]]] = defaultdict(list)
    for day, own in zip(period.days, days, strict=True):
        for text in own.warnings:
            alike[re.sub(r"\d+( slots?)?", "", text)].append((day.date, text))
    return [f"on {said[0][0]}{f' and {len(said) - 1} more' * (len(said) > 1)}: {said[0][1]}" for said in alike.values()]
