"""Forecasts a site that has no history: a standard household, and solar and heating by the day's weather.

pandas, demandlib and pvlib take seconds to load, so each is imported where it is needed.
"""

from dataclasses import dataclass
from datetime import UTC, date, timedelta
from functools import lru_cache
from typing import get_args

import numpy as np

from solvers.errors import invalid
from solvers.horizon import Floats, Horizon
from solvers.sites.models import Facing, Site

HEATS_BELOW_C = 15.0
YEARLY_DEGREE_HOURS = 2_500 * 24
"""Below that temperature, in a central European year."""
HOT_WATER_SHARE = 0.15
HOURS_A_YEAR = 8_760
TILT_DEGREES = 30
SOLAR_LOSSES = 0.14
POWER_PER_K = -0.004
MILD_C = 15.0
AZIMUTHS = {facing: 45 * n for n, facing in enumerate(get_args(Facing)[1:])}
"""Clockwise from north."""


@dataclass(frozen=True)
class Weather:
    """For each slot of the day. None where the market has no such feed, or the feed has a gap."""

    outdoor_c: Floats | None = None
    irradiance_kw_per_m2: Floats | None = None
    """On level ground."""


def standard_day(site: Site, horizon: Horizon, weather: Weather) -> tuple[Floats, list[str]]:
    """Net kW without battery and car, and where that comes from. Raises InvalidInput for what it cannot know."""
    if site.yearly_kwh is None:
        raise invalid("yearly_kwh", "is needed until the meter has a history")
    kw = site.yearly_kwh * _household_share_per_hour(horizon)
    notes = [f"The load is BDEW's standard household H25, at {site.yearly_kwh:,g} kWh a year."]
    if site.heat_pump_yearly_kwh:
        if weather.outdoor_c is None:
            raise invalid("heat_pump_yearly_kwh", "the market has no temperature feed for all of this day")
        heating = np.maximum(HEATS_BELOW_C - weather.outdoor_c, 0) / YEARLY_DEGREE_HOURS
        kw += site.heat_pump_yearly_kwh * ((1 - HOT_WATER_SHARE) * heating + HOT_WATER_SHARE / HOURS_A_YEAR)
        notes.append("The heat pump follows the day's temperature.")
    if site.solar_kwp:
        if weather.irradiance_kw_per_m2 is None:
            raise invalid("solar_kwp", "the market has no irradiance feed for all of this day")
        kw -= _solar_kw(site, horizon, weather.irradiance_kw_per_m2.clip(min=0), weather.outdoor_c)
        notes.append(f"Solar follows the day's sun, on panels that {_lie(site)}.")
    return kw, notes


def _lie(site: Site) -> str:
    return f"face {site.solar_faces}".replace("_", "-") if site.solar_faces in AZIMUTHS else "lie flat"


def _household_share_per_hour(horizon: Horizon) -> Floats:
    shares = []
    for start in map(horizon.slot_start, range(horizon.slots)):
        first_minute = 60 * start.hour + start.minute
        quarters = np.arange(first_minute, first_minute + horizon.slot_minutes) // 15 % 96
        shares.append(_household_year(start.year)[(start.date() - date(start.year, 1, 1)).days, quarters].mean())
    return np.array(shares)


@lru_cache(maxsize=4)
def _household_year(year: int) -> Floats:
    """[days, quarter-hours]: kW for one kWh a year."""
    import pandas as pd
    from demandlib.bdew import H25

    kw: Floats = H25(pd.date_range(f"{year}-01-01", f"{year}-12-31 23:45", freq="15min")).to_numpy().reshape(-1, 96)
    return kw / float(kw.sum() / 4)


def _solar_kw(site: Site, horizon: Horizon, level_kw_per_m2: Floats, outdoor_c: Floats | None) -> Floats:
    import pandas as pd
    import pvlib

    level_w = 1_000 * level_kw_per_m2
    on_panels_w = level_w
    if site.solar_faces in AZIMUTHS:
        half_slot = timedelta(minutes=horizon.slot_minutes / 2)
        times = pd.DatetimeIndex([horizon.slot_start(n).astimezone(UTC) + half_slot for n in range(horizon.slots)])
        sun = pvlib.solarposition.get_solarposition(times, site.latitude, site.longitude)
        parts = pvlib.irradiance.erbs(level_w, sun["zenith"], times)
        tilted = pvlib.irradiance.get_total_irradiance(
            TILT_DEGREES, AZIMUTHS[site.solar_faces], sun["zenith"], sun["azimuth"], parts["dni"], level_w, parts["dhi"]
        )
        on_panels_w = np.nan_to_num(tilted["poa_global"].to_numpy())
    cell_c = pvlib.temperature.faiman(on_panels_w, MILD_C if outdoor_c is None else outdoor_c)
    direct_kw: Floats = pvlib.pvsystem.pvwatts_dc(on_panels_w, cell_c, site.solar_kwp, POWER_PER_K)
    return ((1 - SOLAR_LOSSES) * direct_kw).clip(0, site.solar_kwp)
