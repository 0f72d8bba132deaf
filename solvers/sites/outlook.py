"""What a site is expected to do on a day, and how that was worked out. Live bids and replays both start here."""

from dataclasses import dataclass, field

import numpy as np

from solvers.horizon import Horizon, day_slots
from solvers.sites import car
from solvers.sites.history import USUAL_METHOD, History, Method, forecast
from solvers.sites.models import Battery, Charging, Site, SiteDay
from solvers.sites.standard import Weather, standard_day

MIN_HISTORY_DAYS = 3
"""With fewer, the standard profile is the better guess."""
DECIMALS = 3
NO_PLAN = "is not bid as flexible, since the site does not say that it follows a plan"


@dataclass(frozen=True)
class Known:
    """What is known of a site before the gate."""

    history: History
    """Without its battery and car, where they follow a plan."""
    weather: Weather = field(default_factory=Weather)
    battery_kwh: float = 0.0
    """At the start of the day."""


def outlook(site: Site, horizon: Horizon, known: Known, method: Method = USUAL_METHOD) -> tuple[SiteDay, list[str]]:
    """Raises InvalidInput for a site of which too little is known."""
    usual = forecast(known.history, horizon.start.date(), method)
    if usual and (len(usual.days) >= MIN_HISTORY_DAYS or site.yearly_kwh is None):
        net_kw = usual.kw[day_slots(horizon)]
        notes = [f"The load comes from the meter's {len(usual.days)} days from {usual.days[0]} to {usual.days[-1]}."]
    else:
        net_kw, notes = standard_day(site, horizon, known.weather)
        if not site.car_follows_plan:
            net_kw = net_kw + car.unplanned_kw(site, horizon)
    battery = None
    if site.battery_kwh and site.battery_follows_plan:
        initial_kwh = min(max(round(known.battery_kwh, DECIMALS), 0.0), site.battery_kwh)
        battery = Battery(site.battery_kwh, site.battery_limit_kw, initial_kwh)
    elif site.battery_kwh:
        notes.append(f"The battery {NO_PLAN}.")
    charging: Charging | None = None
    if site.car_follows_plan:
        fixed_kw, charging = car.planned(site, horizon)
        net_kw = net_kw + fixed_kw
        notes.append(f"The car gets {site.car_daily_kwh:g} kWh between {site.car_home_from} and {site.car_ready_by}.")
    elif site.car_daily_kwh:
        notes.append(f"The car {NO_PLAN}.")
    return SiteDay(np.round(net_kw, DECIMALS) + 0.0, battery, charging), notes
