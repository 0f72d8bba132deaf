"""When a car may charge. A delivery day holds the morning of one night at home, and the evening of the next."""

import numpy as np

from solvers.horizon import MINUTES_PER_DAY, Floats, Horizon
from solvers.sites.models import Charging, Site, minutes_of


def hours_at_home(site: Site, horizon: Horizon) -> tuple[Floats, Floats]:
    """By slot, the part that the car spends at home: before it must be ready, and after it has come back."""
    starts = (horizon.slot_start(slot) for slot in range(horizon.slots))
    begins = np.array([60 * start.hour + start.minute for start in starts])
    home_from = minutes_of(site.car_home_from)
    ready_by = minutes_of(site.car_ready_by)

    def between(first_minute: int, end_minute: int) -> Floats:
        inside = np.minimum(begins + horizon.slot_minutes, end_minute) - np.maximum(begins, first_minute)
        return np.asarray(inside.clip(min=0) / horizon.slot_minutes)

    if home_from < ready_by:
        return between(home_from, ready_by), horizon.array(0)
    return between(0, ready_by), between(home_from, MINUTES_PER_DAY)


def planned(site: Site, horizon: Horizon) -> tuple[Floats, Charging | None]:
    """The kW that are fixed, and the energy that the market may place.

    What does not fit before the car must be ready is charged in the evening, for the next morning.
    """
    before_kw, after_kw = (site.car_kw * part for part in hours_at_home(site, horizon))
    kwh = site.car_daily_kwh or 0.0
    if (rest_kwh := kwh - horizon.hours * before_kw.sum()) < 0:
        return horizon.array(0), Charging(kwh, before_kw)
    # The night that is an hour short may leave too little time.
    rest_kwh = min(rest_kwh, horizon.hours * after_kw.sum())
    return before_kw, Charging(rest_kwh, after_kw) if rest_kwh > 0 else None


def unplanned_kw(site: Site, horizon: Horizon) -> Floats:
    """At full power from the moment when it comes home."""
    before, after = hours_at_home(site, horizon)
    most_kwh = site.car_kw * horizon.hours * np.concatenate([after, before])
    kwh = np.diff(np.minimum(np.cumsum(most_kwh), site.car_daily_kwh or 0.0), prepend=0.0)
    return np.asarray(kwh.reshape(2, -1).sum(axis=0) / horizon.hours)


def guessed_kw(site: Site, horizon: Horizon, net_kw: Floats) -> Floats:
    """The car's part of a day's readings, where no plan says: the highest loads of its hours at home."""
    at_home_kw = site.car_kw * np.add(*hours_at_home(site, horizon))
    read_kw = np.nan_to_num(net_kw).clip(min=0)
    levels_kw = np.linspace(0, read_kw.max(), 200)
    above_kw = np.clip(read_kw - levels_kw[:, None], 0, at_home_kw)
    return np.asarray(above_kw[np.argmax(horizon.hours * above_kw.sum(axis=1) <= (site.car_daily_kwh or 0.0))])
