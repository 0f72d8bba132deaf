"""Forecasts a day from a meter's own past."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from solvers.horizon import Floats, is_weekend

LOOKS_BACK_DAYS = 70
"""A month's file may come weeks after its month."""
KW_DECIMALS = 6


@dataclass(frozen=True)
class History:
    """A site's net load by the wall clock. NaN is a missing reading, or a day on which the clock changed."""

    first_day: date
    kw: Floats
    """[days, slots of a 24-hour day]"""

    def until(self, last_day: date) -> "History":
        return History(self.first_day, self.kw[: max((last_day - self.first_day).days + 1, 0)])


@dataclass(frozen=True)
class Method:
    """A weighted mean of the latest days that have readings."""

    days: int = 28
    half_life_days: float = 7.0
    unlike_weight: float = 0.5
    """Of a weekend day for a weekday, and the other way round."""
    sun_lean: float = 0.0
    """Standard deviations by which to expect more sun, at times of day that have had a surplus.

    It helps some communities and harms others, so only benchmarks/forecasts.py uses it.
    """


USUAL_METHOD = Method()


@dataclass(frozen=True)
class Forecast:
    kw: Floats
    """For each slot of a 24-hour day."""
    days: list[date]


def forecast(history: History, day: date, method: Method = USUAL_METHOD) -> Forecast | None:
    """From days before `day`. None where some time of day has no reading at all."""
    end = (day - history.first_day).days
    start = max(end - LOOKS_BACK_DAYS, 0)
    rows = (start + np.flatnonzero(~np.isnan(history.kw[start : max(end, 0)]).all(axis=1)))[-method.days :]
    if not len(rows):
        return None
    days = [history.first_day + timedelta(days=row) for row in rows.tolist()]
    likeness = [1.0 if is_weekend(one) == is_weekend(day) else method.unlike_weight for one in days]
    kw = history.kw[rows].round(KW_DECIMALS)
    weights = (0.5 ** ((rows[-1] - rows) / method.half_life_days) * likeness)[:, None] * ~np.isnan(kw)
    if not weights.any(axis=0).all():
        return None
    kw = np.nan_to_num(kw)
    mean_kw = np.average(kw, axis=0, weights=weights)
    spread_kw = np.sqrt(np.average((kw - mean_kw) ** 2, axis=0, weights=weights))
    leaning_kw = np.maximum(mean_kw - method.sun_lean * spread_kw, kw.min(axis=0))
    return Forecast(np.where(kw.min(axis=0) < 0, leaning_kw, mean_kw), days)
