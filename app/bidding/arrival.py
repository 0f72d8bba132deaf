"""All that an arriving bid needs to know, in one query: every bidder comes this way in the last minutes."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, select, true
from sqlalchemy.orm import Session

from app.auctions.access import NO_SUCH_AUCTION
from app.auctions.tables import Auction, State
from app.bidding.outliers import measures_of, recent_versions
from app.bidding.vetting import terms_of
from app.core.errors import Forbidden, NotFound
from app.markets.members import NOT_A_MEMBER
from app.markets.tables import Market, Member, is_member_on
from solvers.mechanism import Measure, Terms

_ITS_MARKET = select(Auction.market_id).where(Auction.id == bindparam("auction")).scalar_subquery()
_RECENT = recent_versions(_ITS_MARKET.correlate(None)).subquery()
_ARRIVAL = (
    select(
        Auction.state, Auction.market_id, Auction.config_sha256, Market.mechanism, Member.participant_id, Member.max_kw
    )
    .add_columns(is_member_on(Auction.delivery_date))
    .add_columns(*_RECENT.c)
    .join(Market, Market.id == Auction.market_id)
    .outerjoin(Member, (Member.market_id == Auction.market_id) & (Member.participant_id == bindparam("bidder")))
    .outerjoin(_RECENT, true())
    .where(Auction.id == bindparam("auction"))
)


@dataclass(frozen=True)
class Arrival:
    state: State
    market_id: UUID
    mechanism: str
    config_sha256: str
    terms: Terms[Any]
    max_kw: float | None
    recent: list[Measure]


def arrival(tx: Session, auction_id: UUID, bidder_id: UUID) -> Arrival:
    rows = tx.connection().execute(_ARRIVAL, {"auction": auction_id, "bidder": bidder_id}).all()
    if not rows:
        raise NotFound(NO_SUCH_AUCTION)
    state, market_id, config_sha256, mechanism, member_id, max_kw, is_member_then, *_ = rows[0]
    if member_id is None:
        raise Forbidden(NOT_A_MEMBER)
    if not is_member_then:
        raise Forbidden("by the member list, you are not a member on this delivery day")
    terms = terms_of(tx, auction_id, config_sha256)
    return Arrival(state, market_id, mechanism, config_sha256, terms, max_kw, measures_of(row[-4:] for row in rows))
