"""All that an arriving bid needs to know, in one query: every bidder comes this way in the last minutes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, literal_column, select, true
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import NO_SUCH_AUCTION
from app.auctions.tables import Auction, State
from app.bidding.outliers import measures_of, recent_versions
from app.bidding.storing import Stored
from app.bidding.tables import BidVersion, is_by_hand
from app.bidding.vetting import terms_of
from app.core.errors import Forbidden, NotFound
from app.markets.members import NOT_A_MEMBER
from app.markets.tables import Market, Member, is_member_on
from solvers.mechanism import Measure, Terms

_ITS_MARKET = select(Auction.market_id).where(Auction.id == bindparam("auction")).scalar_subquery()
_RECENT = recent_versions(_ITS_MARKET.correlate(None)).subquery()
_LAST = (
    select(BidVersion.version, BidVersion.received_at, BidVersion.sha256, BidVersion.terms_sha256)
    .add_columns(BidVersion.stored_bytes)
    .where(
        BidVersion.auction_id == bindparam("auction"), BidVersion.participant_id == bindparam("bidder"), is_by_hand()
    )
    .order_by(BidVersion.version.desc())
    .limit(literal_column("1"))
    .subquery()
)
_ARRIVAL = (
    select(Auction.state, Auction.gate_closes_at, Auction.config_sha256, Market.mechanism)
    .add_columns(Member.participant_id, Member.max_kw, is_member_on(Auction.delivery_date).label("is_member_then"))
    .add_columns(*_LAST.c, *_RECENT.c)
    .select_from(Auction)
    .join(Market, Market.id == Auction.market_id)
    .outerjoin(Member, (Member.market_id == Auction.market_id) & (Member.participant_id == bindparam("bidder")))
    .outerjoin(_LAST, true())
    .outerjoin(_RECENT, true())
    .where(Auction.id == bindparam("auction"))
)


@dataclass(frozen=True)
class Arrival:
    state: State
    gate_closes_at: datetime
    mechanism: str
    config_sha256: str
    terms: Terms[Any]
    max_kw: float | None
    last: Stored | None
    """The bidder's last version by hand."""
    recent: list[Measure]


def arrival(tx: Session, auction_id: UUID, bidder: Caller) -> Arrival:
    asked = {"auction": auction_id, "bidder": bidder.id, "granted_at": bidder.granted_at}
    rows = tx.connection().execute(_ARRIVAL, asked).all()
    if not rows:
        raise NotFound(NO_SUCH_AUCTION)
    row = rows[0]
    if row.participant_id is None:
        raise Forbidden(NOT_A_MEMBER)
    if not row.is_member_then:
        raise Forbidden("by the member list, you are not a member on this delivery day")
    return Arrival(
        state=row.state,
        gate_closes_at=row.gate_closes_at,
        mechanism=row.mechanism,
        config_sha256=row.config_sha256,
        terms=terms_of(tx, auction_id, row.config_sha256),
        max_kw=row.max_kw,
        last=Stored(row.version, row.received_at, row.sha256, row.terms_sha256, row.stored_bytes or 0)
        if row.version
        else None,
        recent=measures_of(one[-4:] for one in rows),
    )
