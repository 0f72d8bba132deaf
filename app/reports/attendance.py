"""Who has bid in an auction and who has not, without anything of what was bid."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, Select, func, or_, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.auctions.access import visible_auction
from app.auctions.tables import Auction, Exclusion
from app.bidding.tables import BidVersion, SiteEntry, StandingEntry, is_latest
from app.core.views import Page, Paging, View, paged
from app.markets.tables import Member
from solvers.errors import printable
from solvers.registry import mechanism_named

_HAS_BID = BidVersion.sha256.is_not(None)


class Attendee(View):
    participant_id: UUID
    name: str
    suspended_at: datetime | None
    has_bid: bool
    version: int | None
    """With no bid, that of a withdrawal."""
    received_at: datetime | None
    excluded_because: str | None
    is_left_out: bool
    """Its standing bid, or its site, did not fit. Only the member reads why, since the cause may quote the bid."""


class Attendance(View):
    expected: int
    """The members who may bid, and those who bid before they left."""
    people: Page[Attendee]


def get(
    tx: Session, caller: Caller, auction_id: UUID, paging: Paging, has_bid: bool | None = None, search: str = ""
) -> Attendance:
    require_operator(caller)
    query = _everyone(visible_auction(tx, caller, auction_id))
    expected = tx.execute(select(func.count()).select_from(query.subquery())).scalar_one()
    if has_bid is not None:
        query = query.where(_HAS_BID if has_bid else ~_HAS_BID)
    if search:
        query = query.where(Participant.name.icontains(printable(search), autoescape=True))
    return Attendance(expected=expected, people=paged(tx, query, [Participant.name], paging, _attendee))


def _everyone(auction: Auction) -> Select[*tuple[Any, ...]]:
    def own(table: Any) -> Any:
        return (table.auction_id == auction.id) & (table.participant_id == Participant.id)

    may_bid: ColumnElement[bool] = Participant.role.in_(sorted(mechanism_named(auction.market.mechanism).roles))
    if auction.closed_at:
        may_bid &= Member.joined_at <= auction.closed_at
    return (
        select(Participant.id, Participant.name, Participant.suspended_at, _HAS_BID.label("has_bid"))
        .add_columns(BidVersion.version, BidVersion.received_at, Exclusion.reason)
        .add_columns(StandingEntry.problem.is_not(None) | SiteEntry.problem.is_not(None))
        .select_from(Participant)
        .outerjoin(Member, (Member.market_id == auction.market_id) & (Member.participant_id == Participant.id))
        .outerjoin(BidVersion, own(BidVersion) & is_latest())
        .outerjoin(Exclusion, own(Exclusion))
        .outerjoin(StandingEntry, own(StandingEntry))
        .outerjoin(SiteEntry, own(SiteEntry))
        .where(or_(_HAS_BID, Member.participant_id.is_not(None) & may_bid))
    )


def _attendee(*columns: Any) -> Attendee:
    return Attendee(**dict(zip(Attendee.model_fields, columns, strict=True)))
