"""Bounds that the checks hold a result against, worked out with no solver."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.devices.audit import Schedule
from solvers.devices.models import Device, Grid, Vent
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import Demands

HALVINGS = 52
ROWS_AT_ONCE = 1_000


def most_surplus(demands: Demands, prices: Floats, open_slots: Floats, hours: float) -> Floats:
    """The most that each bidder could have of satisfaction less its bill. It takes nothing where `open_slots` is 0."""
    starts = range(0, len(demands.total_kwh), ROWS_AT_ONCE)
    parts = (demands.rows(slice(start, start + ROWS_AT_ONCE)) for start in starts)
    return np.concatenate([_dual_bound(part, prices, open_slots, hours) for part in parts])


def _dual_bound(demands: Demands, prices: Floats, open_slots: Floats, hours: float) -> Floats:
    """Any price on a bidder's total bounds its surplus from above. Bisection finds the one whose bound is tight."""
    margin = demands.value - prices
    slope = demands.slope
    least_kw = demands.min_kw * open_slots
    most_kw = demands.max_kw * open_slots
    kw_per_price = 1 / np.maximum(slope, 1e-100)
    low = np.full(len(margin), -prices.max())
    high = margin.max(axis=1)

    def taken_kw(level: Floats) -> Floats:
        return np.clip((margin - level[:, None]) * kw_per_price, least_kw, most_kw)

    for _ in range(HALVINGS):
        level = (low + high) / 2
        too_much = hours * taken_kw(level).sum(axis=1) > demands.total_kwh
        low = np.where(too_much, level, low)
        high = np.where(too_much, high, level)
    kw = taken_kw(high)
    bound: Floats = hours * (kw * (margin - high[:, None] - slope * kw / 2)).sum(axis=1) + high * demands.total_kwh
    return bound


def sure_saving(
    devices: Sequence[Device], schedules: Mapping[str, Schedule], carrier: Carrier, kw: Floats, horizon: Horizon
) -> Floats:
    """What the hub would save at least if a bidder left and nothing changed but one import, export or vent a slot.

    It is -inf for a bidder whose energy could not be got rid of so simply.
    """
    outlets: list[tuple[Floats, Floats]] = []
    for device in devices:
        if isinstance(device, Vent) and device.carrier == carrier:
            outlets.append((horizon.array(0), horizon.array(np.inf)))
        elif isinstance(device, Grid) and device.carrier == carrier:
            schedule = schedules[device.name]
            outlets.append((horizon.array(device.import_price), schedule["import_kw"]))
            if device.export_price is not None:
                limit_kw = horizon.array(np.inf if device.export_kw is None else device.export_kw)
                outlets.append((device.earned_price(horizon), limit_kw - schedule["export_kw"]))
    saving = np.where(kw > 0, -np.inf, 0.0)
    for price, room_kw in outlets:
        saving = np.maximum(saving, np.where(kw <= room_kw, price * kw, -np.inf))
    total: Floats = horizon.hours * saving.sum(axis=1)
    return total
