"""A market's figures after delivery: what the meters showed, and the money with all settlements."""

import math
from collections.abc import Sequence
from datetime import date
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.summary import add_loads, par_of
from app.billing import day_records
from app.billing.day_figures import KWH_DECIMALS
from app.billing.day_records import DaySummary, is_latest_part
from app.billing.ledger import AUCTION_KINDS, EXTERNAL, PAYMENT, SURPLUS, VAT
from app.billing.member_days import Savings, savings, whole_days
from app.billing.tables import LedgerEntry, MemberDay, Posting, SettledDay
from app.billing.terms import Rule
from app.core.views import Money, View
from app.markets.tables import Market
from solvers.money import format_minor
from solvers.result import BeforeAndAfter


class MeteredFigures(View):
    """Of electricity. `before` is what the members took, and `after` is that less what they shared."""

    gain: Money
    """What the members saved together against going alone, over all carriers."""
    taken_kwh: float
    given_kwh: float
    shared_kwh: float
    self_sufficiency: float | None
    """The part of what the members took that came from other members."""
    peak_kw: BeforeAndAfter
    par: BeforeAndAfter


class MeteredDay(MeteredFigures):
    delivery_date: date
    rule: Rule
    provisional: bool
    warnings: list[str]


class MeteredTotals(MeteredFigures):
    days: int
    provisional_days: int


class Metered(View):
    """The days that are settled as a whole, pooled or by a key."""

    days: list[MeteredDay]
    totals: MeteredTotals
    own: Savings | None
    """The caller's own."""


class AfterSettlement(View):
    """As in the ledger: the auctions' money with every settlement and correction, under any rule."""

    external_cost: Money
    operator_surplus: Money
    own_payment: Money | None


class MonthSavings(Savings):
    market_id: UUID
    market_name: str
    currency: str
    first_day: date
    last_day: date


def metered(tx: Session, caller: Caller, market: Market, first_day: date, last_day: date) -> Metered | None:
    settled = day_records.summaries(tx, market.id, SettledDay.day.between(first_day, last_day))
    summaries = {day: summary for day, summary in settled.items() if summary.members}
    if not summaries:
        return None
    days = [
        MeteredDay(
            **dict(_figures([one], market)),
            delivery_date=day,
            rule=one.rule,
            provisional=one.waiting_members > 0,
            warnings=one.warnings,
        )
        for day, one in summaries.items()
    ]
    totals = MeteredTotals(
        **dict(_figures(list(summaries.values()), market)),
        days=len(days),
        provisional_days=sum(one.provisional for one in days),
    )
    own = [] if caller.is_operator else whole_days(tx, market, caller.id, first_day, last_day)
    return Metered(days=days, totals=totals, own=savings([one.view for one in own]))


def after_settlement(
    tx: Session,
    caller: Caller,
    market: Market,
    first_day: date,
    last_day: date,
    auctions_minor: tuple[int, int, int | None],
) -> AfterSettlement:
    """`auctions_minor` is the auctions' external cost, surplus and own payment, which spares reading their entries."""
    query = (
        select(LedgerEntry.account, func.sum(LedgerEntry.amount_minor))
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .where(
            Posting.market_id == market.id,
            Posting.delivery_date.between(first_day, last_day),
            Posting.kind.not_in((*AUCTION_KINDS, VAT, PAYMENT)),
        )
        .where(LedgerEntry.participant_id.is_(None) | (LedgerEntry.participant_id == caller.id))
    )
    posted_minor = {account: int(total) for account, total in tx.execute(query.group_by(LedgerEntry.account))}
    external_minor, surplus_minor, own_minor = auctions_minor
    external_minor -= posted_minor.pop(EXTERNAL, 0)
    surplus_minor -= posted_minor.pop(SURPLUS, 0)
    if posted_minor:
        own_minor = (own_minor or 0) + sum(posted_minor.values())
    return AfterSettlement(
        external_cost=format_minor(external_minor, market.minor_digits),
        operator_surplus=format_minor(surplus_minor, market.minor_digits),
        own_payment=None if own_minor is None else format_minor(own_minor, market.minor_digits),
    )


def latest_months(tx: Session, caller: Caller) -> list[MonthSavings]:
    """For each of the caller's markets, its figures for the month of its latest day that is settled as a whole."""
    own = select(MemberDay.market_id, func.max(MemberDay.day)).where(
        MemberDay.participant_id == caller.id, is_latest_part()
    )
    found = []
    for market_id, last_day in tx.execute(own.group_by(MemberDay.market_id)).all():
        market = tx.get_one(Market, market_id)
        first_day = last_day.replace(day=1)
        if month := savings([one.view for one in whole_days(tx, market, caller.id, first_day, last_day)]):
            where = {"market_id": market.id, "market_name": market.name, "currency": market.currency}
            found.append(MonthSavings(**dict(month), **where, first_day=first_day, last_day=last_day))
    return sorted(found, key=lambda one: one.market_name)


def _figures(summaries: Sequence[DaySummary], market: Market) -> MeteredFigures:
    hours = math.fsum(one.hours for one in summaries)
    alone = add_loads([one.alone for one in summaries])
    together = add_loads([one.together for one in summaries])
    shared_kwh = math.fsum(one.shared_kwh for one in summaries)
    return MeteredFigures(
        gain=format_minor(sum(one.gain_minor for one in summaries), market.minor_digits),
        taken_kwh=round(alone.kwh, KWH_DECIMALS),
        given_kwh=round(math.fsum(one.given_kwh for one in summaries), KWH_DECIMALS),
        shared_kwh=round(shared_kwh, KWH_DECIMALS),
        self_sufficiency=shared_kwh / alone.kwh if alone.kwh else None,
        peak_kw=BeforeAndAfter(before=alone.peak_kw, after=together.peak_kw),
        par=BeforeAndAfter(before=par_of(alone, hours), after=par_of(together, hours)),
    )
