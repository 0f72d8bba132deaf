"""A bid from a load history."""

from datetime import date
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import Field

from app.bidding.load_profile import usual_day
from app.bidding.targets import Target
from app.core.errors import Conflict
from app.core.views import View
from app.series.options import SeriesOptions, SeriesReport
from app.series.reader import read_series
from solvers.bids.drafting import UsualLoad
from solvers.fields import Carrier
from solvers.horizon import day_slots
from solvers.limits import LARGEST_NUMBER


class LoadTerms(SeriesOptions):
    carrier: Carrier = "electricity"
    flexibility: Annotated[float, Field(ge=0, le=1)]
    """The share of each slot's load that can give way: 0.2 for a fifth."""
    value: Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
    """What a kWh is worth to you, in the market's currency."""
    days: Annotated[int, Field(ge=1, le=3_660)] | None = None
    """The most days to average: by default 8 like days for an auction, and 28 days for a market."""


class LoadDraft(View):
    bid: dict[str, Any]
    """Not sent: review it, then PUT it."""
    usual_kw: list[float]
    days_used: list[date]
    method: list[str]
    warnings: list[str]
    report: SeriesReport


def draft(target: Target, content: bytes, wanted: LoadTerms) -> LoadDraft:
    """`app.drafts.targets` gives a target to those who may bid."""
    mechanism = target.mechanism
    horizon = target.terms.horizon
    if mechanism.from_load is None:
        raise Conflict(f"a load history makes no bid for this kind of market ({mechanism.title})")
    series = read_series(content, "kw", target.timezone, horizon.slot_minutes, wanted)
    day = (target.asked_at if target.any_day else horizon.start).astimezone(ZoneInfo(target.timezone)).date()
    profile = usual_day(series.values, target.timezone, horizon.slot_minutes, day, target.any_day, wanted.days)
    load = UsualLoad(wanted.carrier, profile.kw[day_slots(horizon)], wanted.flexibility, wanted.value)
    bid, meaning = mechanism.from_load(load, horizon)
    target.vet(bid)
    method = [*profile.method, meaning]
    if horizon.start.utcoffset() != horizon.slot_start(horizon.slots).utcoffset():
        method.append("The clock changes in this auction: a skipped hour is dropped, and a repeated one is used twice.")
    return LoadDraft(
        bid=bid,
        usual_kw=load.share_kw(1),
        days_used=profile.days,
        method=method,
        warnings=profile.warnings,
        report=series.report,
    )
