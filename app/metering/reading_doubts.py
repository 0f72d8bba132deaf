"""Notices readings that are far from their meter's history, as after a wrong unit or a running total."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from statistics import median
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.core.doubts import FAR_FACTOR, is_far_above
from app.markets.tables import Market
from app.metering import stored
from app.metering.stored import FLOWS
from app.metering.storing import FEW_METERS, RegisterDay
from app.metering.tables import Register
from solvers.fields import Carrier
from solvers.horizon import Floats

DAYS_OF_HISTORY = 14
FEWEST_DAYS_IN_FILE = 3
SMALLEST_DOUBTED_KW = 15
"""A quiet home reaches this much on the day it gets a car, so less is doubted only at a hundred times the usual."""
MAX_NAMED = 5

Key = tuple[str, Carrier, Register]
Peaks = dict[Key, dict[date, float]]
"""Each day's highest reading in kW, where it is above 0."""


def doubts(tx: Session, market: Market, registers: Sequence[RegisterDay], names: Mapping[UUID, str]) -> list[str]:
    """Call it before the readings are stored. A meter with no history is held against its file and the other meters."""
    in_file = _peaks(market, [(one.day, (one.meter, one.carrier, one.kind), one.kwh) for one in registers])
    history = _history(tx, market, registers, in_file)
    usual_kw = {key: median(days.values()) for key, days in (in_file | history).items()}
    holders = {(one.meter, one.day): one.participant_id for one in registers}
    found = []
    for key, days in in_file.items():
        day = max(days, key=days.__getitem__)
        if why := _why(key, days, history.get(key), usual_kw):
            found.append(
                f"{names[holders[key[0], day]]}'s {key[1]} {key[2]} peaks at {days[day]:.4g} kW on {day}, where {why}; "
                "check the file's unit and column"
            )
    return found[:MAX_NAMED] + [f"the same goes for {len(found) - MAX_NAMED} more meters"] * (len(found) > MAX_NAMED)


def _why(
    key: Key, days: dict[date, float], history: dict[date, float] | None, usual_kw: dict[Key, float]
) -> str | None:
    highest_kw = max(days.values())
    own_kw = usual_kw[key]
    # Sun comes and goes, and a file that replaces its meter's only days may be mending them.
    is_far_below = (
        history and key[2] == "taken" and history.keys() - days.keys() and is_far_above(own_kw, FAR_FACTOR * highest_kw)
    )
    if is_far_below or ((history or len(days) >= FEWEST_DAYS_IN_FILE) and _is_far_above(highest_kw, own_kw, key[2])):
        return f"its usual peak is {own_kw:.4g} kW"
    if history or highest_kw < SMALLEST_DOUBTED_KW:
        return None
    others_kw = max((kw for other, kw in usual_kw.items() if other[0] != key[0] and other[1] == key[1]), default=0)
    return f"no other meter is usually above {others_kw:.4g} kW" if is_far_above(own_kw, others_kw) else None


def _is_far_above(kw: float, usual_kw: float, kind: Register) -> bool:
    if kw >= SMALLEST_DOUBTED_KW:
        return is_far_above(kw, usual_kw)
    return kind == "taken" and is_far_above(kw, FAR_FACTOR * usual_kw)


def _history(tx: Session, market: Market, registers: Sequence[RegisterDay], in_file: Peaks) -> Peaks:
    """From the stored days that are nearest to the file's first."""
    first_day = min(one.day for one in registers)
    days = sorted(stored.days_with_readings(tx, market.id), key=lambda day: abs(day - first_day))[:DAYS_OF_HISTORY]
    if not days:
        return {}

    def of_meters(meters: set[str] | None) -> Peaks:
        loaded = stored.load(tx, market.id, min(days), max(days), meters)
        return _peaks(
            market,
            [
                (day, (*meter, kind), kwh)
                for day, of_day in loaded.items()
                for meter, of_meter in of_day.items()
                for kind, kwh in of_meter.items()
            ],
        )

    meters = {one.meter for one in registers}
    own = of_meters(meters) if len(meters) <= FEW_METERS else {}
    return own if own and in_file.keys() <= own.keys() else of_meters(None)


def _peaks(market: Market, series: Sequence[tuple[date, Key, Floats]]) -> Peaks:
    peaks: Peaks = defaultdict(dict)
    for day, key, kwh in series:
        if key[2] in FLOWS and (highest_kwh := float(np.fmax.reduce(kwh))) > 0:
            peaks[key][day] = highest_kwh * 60 / market.slot_minutes
    return dict(peaks)
