"""Auctions with how they stand: for an operator the bids and totals, for a member its own bid and payment."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import Row, func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions import forewarnings, results
from app.auctions.access import visible_auction, visible_auctions
from app.auctions.auctions import AuctionView, ReversalView, view
from app.auctions.summary import Summary
from app.auctions.tables import Auction, Exclusion, PublishedResult, State, in_force
from app.bidding.tables import BidVersion, SiteEntry, StandingEntry, StandingVersion, is_latest
from app.billing.ledger import AUCTION_KINDS
from app.billing.tables import LedgerEntry, Posting
from app.core.views import Money, Page, Paging, View, paged
from app.markets.members import visible_market
from app.reports.since_bid import auction_for
from solvers.money import format_minor
from solvers.registry import mechanism_named

BidState = Literal[
    "sent",
    "standing",
    "standing_due",
    "standing_left_out",
    "site",
    "site_left_out",
    "withdrawn",
    "excluded",
    "none",
    "watching",
]


class Totals(View):
    welfare: float
    gain: float | None
    paid_in: Money
    paid_out: Money


class OwnPart(View):
    bid: BidState
    version: int | None
    received_at: datetime | None
    excluded_because: str | None
    payment: Money | None
    """All that is posted to it under this auction, settlement included. Positive where it pays, and null for none."""
    is_settled: bool
    """Meter readings have changed the payment."""
    terms_changed: bool = False
    """The auction's config is not the one under which the bid was given."""


class AuctionRow(AuctionView):
    bids: int | None = None
    """For an operator, like `totals`."""
    totals: Totals | None = None
    own: OwnPart | None = None
    """For a member."""
    reversals: list[ReversalView] = []  # noqa: RUF012
    """Only where one auction is asked for."""


def list_rows(
    tx: Session,
    caller: Caller,
    paging: Paging,
    states: Sequence[State] = (),
    market_id: UUID | None = None,
    by_gate: bool = False,
) -> Page[AuctionRow]:
    """The latest delivery first, or with `by_gate` the earliest gate."""
    query = visible_auctions(tx, caller)
    if market_id:
        query = query.where(Auction.market_id == visible_market(tx, caller, market_id).id)
    if states:
        query = query.where(Auction.state.in_(states))
    keys = [Auction.gate_closes_at if by_gate else Auction.starts_at, Auction.id]
    found: Page[Any] = paged(tx, query, keys, paging, lambda auction: auction, descending=not by_gate)
    return Page(items=_rows(tx, caller, found.items), next_cursor=found.next_cursor)


def get(tx: Session, caller: Caller, auction_id: UUID) -> AuctionRow:
    auction = visible_auction(tx, caller, auction_id)
    full = auction_for(tx, caller, auction_id)
    more = {"warnings": full.warnings, "reversals": full.reversals}
    return _rows(tx, caller, [auction])[0].model_copy(update=more)


def count_on(tx: Session, caller: Caller, market_id: UUID, day: date) -> int:
    """Of a delivery day's auctions, without the cancelled ones."""
    same = (Auction.market_id == visible_market(tx, caller, market_id).id, Auction.delivery_date == day)
    return tx.execute(select(func.count()).where(*same, Auction.state != "cancelled")).scalar_one()


def _rows(tx: Session, caller: Caller, auctions: Sequence[Auction]) -> list[AuctionRow]:
    forewarnings.load_configs(tx, auctions)
    return (_operators_rows if caller.is_operator else _members_rows)(tx, caller, auctions)


def _operators_rows(tx: Session, caller: Caller, auctions: Sequence[Auction]) -> list[AuctionRow]:
    # A published auction's summary has its count, which saves walking through its bids.
    counted = (
        select(func.count())
        .where(BidVersion.auction_id == Auction.id, Auction.state != "published")
        .where(is_latest(), BidVersion.sha256.is_not(None))
        .scalar_subquery()
    )
    its_result = (PublishedResult.auction_id == Auction.id) & in_force(PublishedResult)
    query = select(Auction.id, counted, PublishedResult.summary).outerjoin(PublishedResult, its_result)
    found = {key: rest for key, *rest in tx.execute(query.where(Auction.id.in_([one.id for one in auctions])))}
    gains = results.gains(tx, Auction.id.in_(found))
    rows = []
    for auction in auctions:
        (bids, text) = found[auction.id]
        totals = None
        if text:
            summary = Summary.model_validate_json(text)
            digits = auction.market.minor_digits
            paid_in, paid_out = (format_minor(paid, digits) for paid in (summary.paid_in_minor, summary.paid_out_minor))
            bids = summary.bids
            totals = Totals(welfare=summary.welfare, gain=gains.get(auction.id), paid_in=paid_in, paid_out=paid_out)
        rows.append(AuctionRow(**dict(view(auction, caller)), bids=bids, totals=totals))
    return rows


def _members_rows(tx: Session, caller: Caller, auctions: Sequence[Auction]) -> list[AuctionRow]:
    standing = (
        select(StandingVersion.sha256.is_not(None))
        .where(StandingVersion.market_id == Auction.market_id, StandingVersion.participant_id == caller.id)
        .order_by(StandingVersion.version.desc())
        .limit(1)
        .scalar_subquery()
    )

    ids = [one.id for one in auctions]
    posted = (
        select(Posting.auction_id, func.sum(LedgerEntry.amount_minor).label("payment_minor"))
        .add_columns(func.count().filter(Posting.kind.not_in(AUCTION_KINDS)).label("settlements"))
        .join(LedgerEntry, LedgerEntry.posting_id == Posting.id)
        .where(LedgerEntry.participant_id == caller.id, Posting.auction_id.in_(ids))
        .group_by(Posting.auction_id)
        .subquery()
    )

    def own(table: Any) -> Any:
        return (table.auction_id == Auction.id) & (table.participant_id == caller.id)

    query = (
        select(Auction.id, BidVersion.version, BidVersion.received_at, BidVersion.sha256, BidVersion.standing_version)
        .add_columns(standing.label("has_standing"), StandingEntry.problem, Exclusion.reason)
        .add_columns(BidVersion.terms_sha256, BidVersion.site_version, SiteEntry.problem.label("site_problem"))
        .add_columns(posted.c.payment_minor, posted.c.settlements)
        .select_from(Auction)
        .outerjoin(posted, posted.c.auction_id == Auction.id)
        .outerjoin(BidVersion, own(BidVersion) & is_latest())
        .outerjoin(StandingEntry, own(StandingEntry))
        .outerjoin(SiteEntry, own(SiteEntry))
        .outerjoin(Exclusion, own(Exclusion))
        .where(Auction.id.in_(ids))
    )
    found = {row.id: row for row in tx.execute(query)}
    return [AuctionRow(**dict(view(one, caller)), own=_own_part(caller, one, found[one.id])) for one in auctions]


def _own_part(caller: Caller, auction: Auction, row: Row[*tuple[Any, ...]]) -> OwnPart:
    return OwnPart(
        bid=_bid_state(caller, auction, row),
        version=row.version,
        received_at=row.received_at,
        excluded_because=row.reason,
        payment=None
        if row.payment_minor is None
        else format_minor(int(row.payment_minor), auction.market.minor_digits),
        is_settled=bool(row.settlements),
        terms_changed=bool(row.sha256) and row.terms_sha256 not in (None, auction.config_sha256),
    )


def _bid_state(caller: Caller, auction: Auction, row: Row[*tuple[Any, ...]]) -> BidState:
    if row.sha256:
        if row.reason:
            return "excluded"
        return "site" if row.site_version else "standing" if row.standing_version else "sent"
    if row.version and not (row.standing_version or row.site_version):
        return "withdrawn"
    if row.site_problem:
        return "site_left_out"
    if row.problem:
        return "standing_left_out"
    if row.has_standing and auction.state == "open":
        return "standing_due"
    return "none" if caller.role in mechanism_named(auction.market.mechanism).roles else "watching"
