"""A market's published auctions, one by one and in total, beside what the meters made of them."""

import math
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions import results
from app.auctions.summary import Summary, add_up, par_of
from app.auctions.tables import Auction, PublishedEntry, PublishedResult, in_force
from app.core.views import Money, Paging, View, paged
from app.markets.members import visible_market
from app.reports.metered import AfterSettlement, Metered, after_settlement, metered
from solvers.errors import invalid
from solvers.fields import Carrier
from solvers.money import format_minor
from solvers.result import BeforeAndAfter


class Figures(View):
    bids: int
    welfare: float
    gain: float | None = None
    """In a community, the welfare less that of each member alone."""
    par: BeforeAndAfter
    """In the totals: the highest peak over the mean load of the whole range."""
    peak_kw: BeforeAndAfter
    energy_kwh: dict[Carrier, float]
    """What participants took or what they gave, whichever is more."""
    payments: Money
    """`paid_in` less `paid_out`."""
    paid_in: Money
    paid_out: Money
    external_cost: Money
    operator_surplus: Money
    own_payment: Money | None
    """The caller's own, where it took part."""


class AuctionFigures(Figures):
    id: UUID
    delivery_date: date
    starts_at: datetime


class Totals(Figures):
    auctions: int


class Dashboard(View):
    market_id: UUID
    currency: str
    auctions: list[AuctionFigures]
    """Published auctions, the earliest delivery first."""
    next_cursor: str | None
    totals: Totals
    """Over the whole date range, not just this page. Like `auctions`, it holds the auctions' own figures alone."""
    metered: Metered | None = None
    """Over the whole date range. Null where no day is settled as a whole."""
    after_settlement: AfterSettlement | None = None


def get(
    tx: Session, caller: Caller, market_id: UUID, first_day: date | None, last_day: date | None, paging: Paging
) -> Dashboard:
    market = visible_market(tx, caller, market_id)
    if first_day and last_day and first_day > last_day:
        raise invalid("from", f"{first_day} is after to, {last_day}")
    period = (first_day or date.min, last_day or date.max)
    own = (
        (PublishedEntry.auction_id == Auction.id)
        & (PublishedEntry.case_revision == PublishedResult.case_revision)
        & (PublishedEntry.participant_id == caller.id)
    )
    query = (
        select(PublishedResult.summary, PublishedEntry.payment_minor)
        .join(Auction, Auction.id == PublishedResult.auction_id)
        .outerjoin(PublishedEntry, own)
        .where(Auction.market_id == market_id, in_force(PublishedResult))
        .where(Auction.delivery_date.between(*period))
    )

    gains = results.gains(tx, Auction.market_id == market_id, Auction.delivery_date.between(*period))

    def one(summary: str, own_minor: int | None, auction_id: UUID, day: date, starts_at: datetime) -> AuctionFigures:
        figures = _figures(Summary.model_validate_json(summary), own_minor, market.minor_digits, gains.get(auction_id))
        return AuctionFigures(**dict(figures), id=auction_id, delivery_date=day, starts_at=starts_at)

    dated = query.add_columns(Auction.id, Auction.delivery_date, Auction.starts_at)
    page = paged(tx, dated, [Auction.starts_at, Auction.id], paging, one)
    rows = tx.execute(query).all()
    own_payments = [minor for _, minor in rows if minor is not None]
    total = add_up([Summary.model_validate_json(summary) for summary, _ in rows])
    own_minor = sum(own_payments) if own_payments else None
    totals = _figures(total, own_minor, market.minor_digits, math.fsum(gains.values()) if gains else None)
    surplus_minor = total.paid_in_minor - total.paid_out_minor - total.external_cost_minor
    return Dashboard(
        market_id=market.id,
        currency=market.currency,
        auctions=page.items,
        next_cursor=page.next_cursor,
        totals=Totals(**dict(totals), auctions=len(rows)),
        metered=metered(tx, caller, market, *period),
        after_settlement=after_settlement(
            tx, caller, market, *period, (total.external_cost_minor, surplus_minor, own_minor)
        ),
    )


def _figures(summary: Summary, own_minor: int | None, digits: int, gain: float | None) -> Figures:
    payments_minor = summary.paid_in_minor - summary.paid_out_minor
    return Figures(
        bids=summary.bids,
        welfare=summary.welfare,
        gain=gain,
        par=BeforeAndAfter(before=par_of(summary.before, summary.hours), after=par_of(summary.after, summary.hours)),
        peak_kw=BeforeAndAfter(before=summary.before.peak_kw, after=summary.after.peak_kw),
        energy_kwh=summary.energy_kwh,
        payments=format_minor(payments_minor, digits),
        paid_in=format_minor(summary.paid_in_minor, digits),
        paid_out=format_minor(summary.paid_out_minor, digits),
        external_cost=format_minor(summary.external_cost_minor, digits),
        operator_surplus=format_minor(payments_minor - summary.external_cost_minor, digits),
        own_payment=None if own_minor is None else format_minor(own_minor, digits),
    )
