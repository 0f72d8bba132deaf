"""Turns plans into an answer: energy, money and load."""

from typing import get_args

import numpy as np

from solvers.clearing import peak_to_average, tidy
from solvers.dispatch.answer import BoilerUse, Dispatch, Plans, Quality
from solvers.dispatch.fleet import STEP_HOURS, STEP_MINUTES, Kind, Task
from solvers.dispatch.layout import Bools, Layout, total
from solvers.dispatch.request import DispatchRequest
from solvers.horizon import Floats
from solvers.money import format_minor, minor_digits, to_minor
from solvers.result import BeforeAndAfter, Load

MAX_NAMED = 20


def report(request: DispatchRequest, layout: Layout, on: Bools, least_error: float) -> Dispatch:
    fleet = request.fleet
    horizon = layout.horizon
    digits = minor_digits(request.currency)
    award_kwh = horizon.array(request.award_kwh)
    awarded = award_kwh > 0
    slots = max(1, int(np.count_nonzero(award_kwh)))
    before_kwh, after_kwh = (layout.by_slot(total(layout.step_kwh, plans)) for plans in (layout.baseline, on))
    reduction_kwh = (before_kwh - after_kwh)[: horizon.slots]
    deviation_kwh = np.where(awarded, reduction_kwh - award_kwh, 0.0)
    before_kw, after_kw = (
        (kwh + layout.by_slot(layout.base_load_kwh)) / horizon.hours for kwh in (before_kwh, after_kwh)
    )

    off = layout.baseline & ~on
    given_up_kwh = layout.step_kwh * np.count_nonzero(off[:, layout.in_event(awarded)], axis=1)
    kinds = np.array([appliance.kind for appliance in layout.appliances], dtype=np.str_)
    rates = np.array([getattr(fleet.compensation, appliance.kind) for appliance in layout.appliances])
    owed = np.bincount(np.array(layout.homes, dtype=np.int64), given_up_kwh * rates, len(fleet.households))
    paid = [to_minor(amount, digits) for amount in owed.tolist()]
    boiler = None
    if fleet.boiler:
        heat_kwh = layout.by_slot(total(layout.heat_kw, off))[: horizon.slots] * STEP_HOURS
        result = float(heat_kwh.sum()) * (fleet.boiler.heat_price - fleet.boiler.gas_price / fleet.boiler.efficiency)
        boiler = BoilerUse(heat_kwh=tidy(heat_kwh), result=format_minor(to_minor(result, digits), digits))
    error = float(deviation_kwh @ deviation_kwh)
    worst, rms, bound = tidy(np.sqrt([np.max(deviation_kwh**2), error / slots, least_error / slots]))
    return Dispatch(
        currency=request.currency,
        horizon=horizon,
        control=request.control,
        step_minutes=STEP_MINUTES,
        period=horizon.model_copy(update={"slots": len(before_kw)}),
        plans=_as_runs(layout, on),
        award_kwh=award_kwh.tolist(),
        reduction_kwh=tidy(reduction_kwh),
        deviation_kwh=tidy(deviation_kwh),
        shortfall_kwh=tidy(np.maximum(-deviation_kwh, 0)),
        given_up_kwh={kind: round(float(given_up_kwh[kinds == kind].sum()), 9) for kind in get_args(Kind)},
        compensation={
            home.name: format_minor(units, digits) for home, units in zip(fleet.households, paid, strict=True)
        },
        total_compensation=format_minor(sum(paid), digits),
        boiler=boiler,
        load_kw=Load(before=tidy(before_kw), after=tidy(after_kw)),
        par=BeforeAndAfter(before=peak_to_average(before_kw), after=peak_to_average(after_kw)),
        quality=Quality(worst_deviation_kwh=worst, rms_deviation_kwh=rms, rms_bound_kwh=min(bound, rms)),
        checks=[],
        warnings=[
            *_shortfall(layout, deviation_kwh, award_kwh, bound),
            *_new_peak(layout, before_kw, after_kw),
            *_unfinished(layout),
        ],
    )


def _as_runs(layout: Layout, on: Bools) -> Plans:
    plans: Plans = {home.name: {a.name: [] for a in home.appliances} for home in layout.fleet.households}
    rows, steps = np.nonzero(np.diff(on, axis=1, prepend=False, append=False))
    for row, first, after in zip(rows[::2].tolist(), steps[::2].tolist(), steps[1::2].tolist(), strict=True):
        home, name = layout.names(row)
        plans[home][name].append((first, after))
    return plans


def _shortfall(layout: Layout, deviation_kwh: Floats, award_kwh: Floats, bound_kwh: float) -> list[str]:
    """Silent on less than 1% of a slot's award, or one step of the largest appliance: the grain of switching."""
    short_kwh = np.maximum(-deviation_kwh, 0)
    grain_kwh = np.minimum(np.maximum(award_kwh / 100, layout.step_kwh.max(initial=0)), award_kwh / 2)
    if not (short_kwh > grain_kwh).any():
        return []
    cause = "the award is out of reach" if bound_kwh > 1e-6 else "no closer plan was found"
    worst = layout.horizon.label(int(np.argmax(short_kwh)))
    return [f"{cause}: the plan is {short_kwh.sum():.2f} kWh short, {short_kwh.max():.2f} kWh of it at {worst}"]


def _unfinished(layout: Layout) -> list[str]:
    warnings = []
    for window in layout.windows:
        task = layout.appliances[window.row]
        if isinstance(task, Task) and (steps_short := task.steps - window.steps_on):
            home, name = layout.names(window.row)
            warnings.append(
                f"'{name}' of '{home}' cannot finish in its window, which the clock change shortens: it runs for as "
                f"long as it can, and stays {steps_short * STEP_MINUTES} minutes or "
                f"{steps_short * task.step_kwh:.2f} kWh short"
            )
    if (more := len(warnings) - MAX_NAMED) > 0:
        return [*warnings[:MAX_NAMED], f"{more} more cannot finish either"]
    return warnings


def _new_peak(layout: Layout, before_kw: Floats, after_kw: Floats) -> list[str]:
    if after_kw.max() <= before_kw.max() + 1e-6:
        return []
    when = layout.horizon.label(int(np.argmax(after_kw)))
    return [f"the rebound raises the peak from {before_kw.max():.1f} to {after_kw.max():.1f} kW, at {when}"]
