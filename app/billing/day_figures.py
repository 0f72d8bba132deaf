"""The figures of a settled day: each member's part, and the summary of the whole."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from app.auctions.summary import LoadSummary
from app.billing.day_meters import CarrierDay
from app.billing.day_records import DaySummary, Part
from app.billing.terms import Rule
from app.metering.days import MarketDay
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.settlement.meters import Flags
from solvers.settlement.rules import Settled

KWH_DECIMALS = 6
_compact = json.JSONEncoder(separators=(",", ":")).encode


def parts(
    carriers: Mapping[Carrier, CarrierDay],
    billed_carriers: Collection[Carrier],
    billed_minor: Sequence[int],
    settled: Settled | None,
    comparable: Flags,
) -> list[Part]:
    """By member. On a day that waits, each has paid what the auctions billed, and no more."""
    energy: list[dict[Carrier, Any]] = [{} for _ in billed_minor]
    for carrier, one in carriers.items():
        totals = _totals(one, settled if carrier in billed_carriers else None)
        for row in np.flatnonzero(one.takes_part).tolist():
            figures = {name: values[row] for name, values in totals.items()} | {"waiting": one.waiting.get(row)}
            energy[row][carrier] = {name: value for name, value in figures.items() if value}
    if settled is None:
        return [Part(0, billed, billed, None, _compact(own)) for billed, own in zip(billed_minor, energy, strict=True)]
    bills = settled.bills
    columns = (bills.payment_minor.tolist(), bills.cost_minor.tolist(), bills.alone_minor.tolist(), comparable.tolist())
    return [
        Part(paid - billed, paid, cost, alone if is_comparable else None, _compact(own))
        for paid, cost, alone, is_comparable, billed, own in zip(*columns, billed_minor, energy, strict=True)
    ]


def _totals(one: CarrierDay, settled: Settled | None) -> dict[str, list[float]]:
    """By member, the fields of `CarrierEnergy`."""
    kwh = {"award": one.award_kwh, "taken": one.taken_kwh * one.is_read, "given": one.given_kwh * one.is_read}
    if settled and settled.shares:
        kwh |= {"shared_taken": settled.shares.taken_kwh, "shared_given": settled.shares.given_kwh}
    elif settled:
        deviation_kwh = one.taken_kwh - one.given_kwh - one.award_kwh
        kwh |= {"more": np.maximum(deviation_kwh, 0), "less": np.maximum(-deviation_kwh, 0)}
    totals = {name: rows.sum(axis=1).round(KWH_DECIMALS).tolist() for name, rows in kwh.items()}
    return totals | {"read_slots": one.is_read.sum(axis=1).tolist()}


def summary(
    rule: Rule,
    when: MarketDay,
    carriers: Mapping[Carrier, CarrierDay],
    electricity: CarrierDay | None,
    member_parts: Sequence[Part],
    settled: Settled | None,
    warnings: Sequence[str],
) -> DaySummary:
    taken_kwh = electricity.taken_kwh.sum(axis=0) if electricity else np.zeros(when.slots)
    given_kwh = electricity.given_kwh.sum(axis=0) if electricity else np.zeros(when.slots)
    shared_kwh = (
        settled.shares.taken_kwh.sum(axis=0) if settled and settled.shares else np.minimum(taken_kwh, given_kwh)
    )
    return DaySummary(
        rule=rule,
        hours=when.hours,
        members=len(member_parts),
        waiting_members=len({row for one in carriers.values() for row in one.waiting}),
        gain_minor=sum(part.alone_minor - part.cost_minor for part in member_parts if part.alone_minor is not None),
        given_kwh=_rounded(given_kwh.sum()),
        shared_kwh=_rounded(shared_kwh.sum()),
        alone=_load(taken_kwh, when),
        together=_load(taken_kwh - shared_kwh, when),
        warnings=[*warnings, *(settled.warnings if settled else [])],
    )


def _load(kwh: Floats, when: MarketDay) -> LoadSummary:
    return LoadSummary(peak_kw=_rounded(kwh.max() * when.slots / when.hours), kwh=_rounded(kwh.sum()))


def _rounded(figure: float) -> float:
    return round(float(figure), KWH_DECIMALS) + 0.0
