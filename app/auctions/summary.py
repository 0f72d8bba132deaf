"""The few figures of a result that can be added up over time."""

import math
from collections import defaultdict
from collections.abc import Sequence

from app.core.views import View
from solvers.clearing import NO_LOAD_KW
from solvers.fields import Carrier
from solvers.money import parse_minor
from solvers.result import Result


class LoadSummary(View):
    peak_kw: float
    kwh: float


class Summary(View):
    """Stored with each result."""

    hours: float
    bids: int
    welfare: float
    before: LoadSummary
    after: LoadSummary
    energy_kwh: dict[Carrier, float]
    paid_in_minor: int
    paid_out_minor: int
    external_cost_minor: int


def summarise(result: Result, digits: int) -> Summary:
    hours = result.horizon.hours
    payments = [parse_minor(entry.payment, digits) for entry in result.participants.values()]
    taken: dict[Carrier, float] = defaultdict(float)
    given: dict[Carrier, float] = defaultdict(float)
    for entry in result.participants.values():
        for carrier, series in entry.energy_kwh.items():
            taken[carrier] += math.fsum(kwh for kwh in series if kwh > 0)
            given[carrier] -= math.fsum(kwh for kwh in series if kwh < 0)
    return Summary(
        hours=hours * result.horizon.slots,
        bids=len(payments),
        welfare=result.welfare,
        before=LoadSummary(peak_kw=max(result.load_kw.before), kwh=hours * math.fsum(result.load_kw.before)),
        after=LoadSummary(peak_kw=max(result.load_kw.after), kwh=hours * math.fsum(result.load_kw.after)),
        # Where everyone is on one side, the other side is the hub or the grid; the larger side is what was traded.
        energy_kwh={carrier: max(taken[carrier], given[carrier]) for carrier in taken},
        paid_in_minor=sum(payment for payment in payments if payment > 0),
        paid_out_minor=-sum(payment for payment in payments if payment < 0),
        external_cost_minor=parse_minor(result.external_cost, digits),
    )


def add_up(summaries: Sequence[Summary]) -> Summary:
    energy_kwh: dict[Carrier, float] = defaultdict(float)
    for summary in summaries:
        for carrier, kwh in summary.energy_kwh.items():
            energy_kwh[carrier] += kwh
    return Summary(
        hours=math.fsum(s.hours for s in summaries),
        bids=sum(s.bids for s in summaries),
        welfare=math.fsum(s.welfare for s in summaries),
        before=add_loads([s.before for s in summaries]),
        after=add_loads([s.after for s in summaries]),
        energy_kwh=energy_kwh,
        paid_in_minor=sum(s.paid_in_minor for s in summaries),
        paid_out_minor=sum(s.paid_out_minor for s in summaries),
        external_cost_minor=sum(s.external_cost_minor for s in summaries),
    )


def add_loads(loads: Sequence[LoadSummary]) -> LoadSummary:
    return LoadSummary(peak_kw=max((x.peak_kw for x in loads), default=0), kwh=math.fsum(x.kwh for x in loads))


def par_of(load: LoadSummary, hours: float) -> float | None:
    return load.peak_kw * hours / load.kwh if load.kwh > NO_LOAD_KW * hours else None
