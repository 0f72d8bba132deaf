"""Replays a community from its files: lays them onto the days of a period, and says what had to be assumed."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from app.metering import keys, points, stored
from app.metering.days import each_day, horizon_of, market_day
from app.studies.replay_options import ReplayFiles, ReplayOptions
from app.studies.replay_reading import Community, read_files
from solvers.errors import invalid
from solvers.horizon import MINUTES_PER_DAY, Floats, Horizon, day_slots
from solvers.mechanism import Progress
from solvers.replay import replay as replaying
from solvers.replay.answer import Gap, Replay
from solvers.replay.market import READINGS_LAG
from solvers.replay.period import Day, Home, Period
from solvers.replay.ways import meters_without_plans
from solvers.settlement.meters import RULES_WITH_KEYS, Flags, Meters
from solvers.sites.history import History, forecast
from solvers.sites.models import Site
from solvers.sites.outlook import DECIMALS

HISTORY_DAYS = 7
Readings = tuple[Floats, Floats, Flags]
"""Taken and given, NaN where a reading is missing, and who is a member."""
BATTERIES = (
    "The meter file is taken to be without the list's batteries. They start empty, and are 95% efficient each way. "
    "Alone and under a key they store any surplus and serve any load. In the market they follow its plan, "
    "unless the list says that they cannot."
)
EQUAL_KEYS = "The list has no keys, so all members have equal ones."
INVERTED = "In some slots export pays more than import costs. Nothing is pooled there, and the limit is not strict."


def replay(files: ReplayFiles, options: ReplayOptions, progress: Progress, processes: int | None = None) -> Replay:
    """Raises InvalidInput for a file or an option that is wrong."""
    progress("reading the files", 0, 0)
    period, gaps, assumptions = period_of(files, options)
    return replaying.replay(period, list(dict.fromkeys(options.ways)), gaps, assumptions, progress, processes)


def period_of(files: ReplayFiles, options: ReplayOptions) -> tuple[Period, list[Gap], list[str]]:
    community = read_files(files, options)
    read = {day: _readings(community, day) for day in each_day(min(community.readings), max(community.readings))}
    homes = _homes(community, read)
    missing: dict[str, list[tuple[date, int]]] = defaultdict(list)
    days = []
    for day in each_day(*_span(read, options)):
        taken_kwh, given_kwh, is_member = read[day]
        if not is_member.any():
            raise invalid("first_day", f"by the member list, nobody is a member on {day}")
        horizon = horizon_of(community.market, market_day(community.market, day))
        for row in np.flatnonzero(np.isnan(taken_kwh).any(axis=1)).tolist():
            missing[homes[row].name].append((day, _fill(taken_kwh[row], given_kwh[row], homes[row].history, horizon)))
        meters = Meters(
            taken_kwh, given_kwh, _import_prices(community, horizon, options), horizon.array(options.export_price)
        )
        days.append(Day(horizon, meters, is_member, _keys(community, day, is_member)))
    period = Period(options.currency, options.timezone, homes, days)
    _add_unplanned_batteries(period)
    gaps = [
        Gap(member=name, slots=sum(slots for _, slots in own), days=len(own), first_day=own[0][0], last_day=own[-1][0])
        for name, own in sorted(missing.items())
    ]
    return period, gaps, _assumptions(community, period, options)


def _readings(community: Community, day: date) -> Readings:
    directory = community.directory
    held = points.held_on(day, directory.tenures)
    with_points = {tenure.participant_id for tenure in directory.tenures}
    shape = (len(community.sites), market_day(community.market, day).slots)
    taken_kwh = np.zeros(shape)
    given_kwh = np.zeros(shape)
    is_member = np.zeros(shape[0], dtype=np.bool_)
    for row, member in enumerate(community.sites):
        own = held.get((member, "electricity"), [])
        first_day, last_day = directory.spans[member]
        is_member[row] = bool(own) if member in with_points else first_day <= day <= last_day
        if is_member[row]:
            registers = stored.member_registers(day, community.readings.get(day, {}), member, "electricity", own)
            net_kwh = stored.net_kwh(registers)
            is_missing = True if net_kwh is None else np.isnan(net_kwh)
            taken_kwh[row] = np.where(is_missing, np.nan, registers.get("taken", 0.0))
            given_kwh[row] = np.where(is_missing, np.nan, registers.get("given", 0.0))
    return taken_kwh, given_kwh, is_member


def _homes(community: Community, read: dict[date, Readings]) -> list[Home]:
    slot_minutes = community.market.slot_minutes
    kw = np.full((len(community.sites), len(read), MINUTES_PER_DAY // slot_minutes), np.nan)
    for n, (taken_kwh, given_kwh, is_member) in enumerate(read.values()):
        if taken_kwh.shape[1] == kw.shape[2]:
            kw[is_member, n] = (taken_kwh - given_kwh)[is_member] / (slot_minutes / 60)
    return [
        Home(community.directory.names[member], _as_replayed(site), History(min(read), kw[row]))
        for row, (member, site) in enumerate(community.sites.items())
    ]


def _as_replayed(site: Site) -> Site:
    """A car's charging is in the readings, and stays where it was."""
    follows_plan = bool(site.battery_kwh) and site.battery_follows_plan is not False
    return site.model_copy(update={"battery_follows_plan": follows_plan, "car_follows_plan": None})


def _span(read: dict[date, Readings], options: ReplayOptions) -> tuple[date, date]:
    has_slots = {day: ~np.isnan(taken_kwh[is_member]).all(axis=0) for day, (taken_kwh, _, is_member) in read.items()}
    whole = [day for day, slots in has_slots.items() if slots.all()]
    if not whole:
        raise invalid("meters", "the meter file has no whole day")
    last_day = options.last_day or whole[-1]
    first_day = options.first_day or min(whole[0] + timedelta(days=HISTORY_DAYS), last_day)
    for field, day in (("last_day", last_day), ("first_day", first_day)):
        if day not in read or day > last_day:
            raise invalid(
                field, f"{day} is outside the meter file, whose whole days run from {whole[0]} to {whole[-1]}"
            )
    return first_day, last_day


def _fill(taken_kwh: Floats, given_kwh: Floats, history: History, horizon: Horizon) -> int:
    """Puts the forecast where readings are missing, as a market takes the award there. Returns how many were."""
    day = horizon.start.date()
    usual = forecast(history.until(day - READINGS_LAG), day)
    net_kwh = horizon.hours * usual.kw[day_slots(horizon)].round(DECIMALS) if usual else horizon.array(0)
    is_missing = np.isnan(taken_kwh)
    taken_kwh[is_missing] = net_kwh[is_missing].clip(min=0)
    given_kwh[is_missing] = (-net_kwh[is_missing]).clip(min=0)
    return int(is_missing.sum())


def _import_prices(community: Community, horizon: Horizon, options: ReplayOptions) -> Floats:
    if community.prices is None:
        return horizon.array(options.import_price or 0.0)
    prices = community.prices.on(horizon)
    if None in prices:
        when = horizon.slot_start(prices.index(None))
        raise invalid("prices", f"the price file has no price for {when:%Y-%m-%d %H:%M}; add it, or shorten the period")
    return np.array(prices)


def _keys(community: Community, day: date, is_member: Flags) -> Floats:
    if not any(community.keys.values()):
        return np.asarray(is_member / is_member.sum())
    return np.array([keys.key_on(community.keys.get(member, []), day) for member in community.sites])


def _add_unplanned_batteries(period: Period) -> None:
    """A battery that follows no plan shows in the history from which its home is bid."""
    homes = period.homes
    if rows := [n for n, home in enumerate(homes) if home.site.battery_kwh and not home.site.battery_follows_plan]:
        for day, meters in zip(period.days, meters_without_plans(period), strict=True):
            for row in rows:
                kw = homes[row].history.kw[(day.date - homes[row].history.first_day).days]
                if len(kw) == day.horizon.slots:
                    kw += (meters.net_kwh[row] - day.meters.net_kwh[row]) / day.horizon.hours


def _assumptions(community: Community, period: Period, options: ReplayOptions) -> list[str]:
    assumed = {
        BATTERIES: any(home.site.battery_kwh for home in period.homes),
        EQUAL_KEYS: bool(set(options.ways) & set(RULES_WITH_KEYS)) and not any(community.keys.values()),
        INVERTED: any((day.meters.export_price > day.meters.import_price).any() for day in period.days),
    }
    return [*(text for text, holds in assumed.items() if holds), *dict.fromkeys(community.assumptions)]
