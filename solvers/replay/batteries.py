"""What batteries do in a replay, and what a meter then shows. A flow is positive where it charges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.horizon import Floats
from solvers.replay.period import Day, Home
from solvers.settlement.meters import Meters
from solvers.sites.models import BATTERY_EFFICIENCY

KWH_DECIMALS = 9


def serving_their_homes(homes: Sequence[Home], day: Day, levels_kwh: Floats) -> tuple[Floats, Floats]:
    """Each stores any surplus and serves any load. Returns the flows in kWh, and the levels at the day's end."""
    capacity_kwh = np.array([home.site.battery_kwh or 0.0 for home in homes])
    limit_kwh = day.horizon.hours * np.array([home.site.battery_limit_kw for home in homes])
    flows_kwh = np.zeros_like(day.meters.taken_kwh)
    for slot, net_kwh in enumerate(day.meters.net_kwh.T):
        charge_kwh = np.clip(-net_kwh, 0, np.minimum(limit_kwh, (capacity_kwh - levels_kwh) / BATTERY_EFFICIENCY))
        discharge_kwh = np.clip(net_kwh, 0, np.minimum(limit_kwh, levels_kwh * BATTERY_EFFICIENCY))
        stored_kwh = BATTERY_EFFICIENCY * charge_kwh - discharge_kwh / BATTERY_EFFICIENCY
        levels_kwh = np.clip(levels_kwh + stored_kwh, 0, capacity_kwh)
        flows_kwh[:, slot] = charge_kwh - discharge_kwh
    return flows_kwh, levels_kwh


def metered_with(meters: Meters, flows_kwh: Floats) -> Meters:
    """Charging uses up what was given before more is taken, and discharging the other way round."""
    less_given_kwh = np.minimum(flows_kwh.clip(min=0), meters.given_kwh)
    less_taken_kwh = np.minimum((-flows_kwh).clip(min=0), meters.taken_kwh)
    taken_kwh = meters.taken_kwh - less_taken_kwh + flows_kwh.clip(min=0) - less_given_kwh
    given_kwh = meters.given_kwh - less_given_kwh + (-flows_kwh).clip(min=0) - less_taken_kwh
    return replace(meters, taken_kwh=taken_kwh.round(KWH_DECIMALS) + 0.0, given_kwh=given_kwh.round(KWH_DECIMALS) + 0.0)
