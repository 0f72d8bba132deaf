"""Whether a time starts or ends its interval. A wrong guess moves every value, so a meter without evidence is asked."""

import re
from datetime import tzinfo
from typing import Literal

import numpy as np

from app.series.asking import ask, plain_choices
from app.series.options import Quantity, SeriesOptions
from app.series.stamps import DAY, HOUR, NO_OFFSET, Ints, commonest_step
from app.series.times import Times, side_of
from app.series.zones import clock_of

Side = Literal["start", "end"]
_MEASURED = re.compile(r"(mess|ablese)zeit|read(ing)?[ _]?(time|at)|measured[ _]?at", re.I)


def read_side(
    times: Times, quantity: Quantity, zone: tzinfo, market: tzinfo, options: SeriesOptions, notes: list[str]
) -> Side:
    if times.ends or times.counted_step:
        return "start"
    if said := options.stamps or side_of(times.heading):
        return "end" if said == "end" else "start"

    def assume(side: Side, why: str) -> Side:
        notes.append(f"Each time is taken as the {side} of its interval, since {why}; set stamps if not.")
        return side

    if times.stamps.has_24:
        return assume("end", "days close with 24:00")
    if quantity not in ("kw", "kwh"):
        return assume("start", "that is usual for prices and forecasts")
    if _MEASURED.search(times.heading):
        return assume("end", "it is headed as the time of a reading, which follows the use")
    if side := _of_whole_days(times, zone, market, options):
        return assume(side, "the file then holds whole days")
    doubt = "nothing shows whether a time starts or ends its interval"
    raise ask("stamps", doubt, plain_choices("stamps", ["start", "end"]))


def _of_whole_days(times: Times, zone: tzinfo, market: tzinfo, options: SeriesOptions) -> Side | None:
    """The side on which the file both begins and closes at midnight. One edge alone is only where it was cut.

    A file in UTC may hold whole local days. The market's zone may then confirm a side or leave it open, but no two
    markets read one file differently.
    """
    wall = times.stamps.wall
    offset = times.stamps.offset
    edges = np.array([wall.argmin(), wall.argmax()])
    step = 60 * (options.step_minutes or 0) or commonest_step(wall)
    own = _side_at(wall[edges], step)
    utc = np.where(offset[edges] == NO_OFFSET, clock_of(zone, wall).to_utc(wall[edges]), wall[edges] - offset[edges])
    if (utc != wall[edges]).any():
        return own
    local = _side_at(utc + clock_of(market, wall).offset_at(utc), step)
    if own and local and own != local:
        return None
    # With hourly rows, one zone's ends are its neighbour's starts.
    return own or (local if local == "start" or step < HOUR // 2 else None)


def _side_at(edges: Ints, step: int) -> Side | None:
    first, last = (edges % DAY).tolist()
    if (first, last) == (0, -step % DAY):
        return "start"
    return "end" if (first, last) == (step, 0) else None
