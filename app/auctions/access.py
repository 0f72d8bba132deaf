"""Finds an auction, for someone who may see it or for a change of state."""

from uuid import UUID

from sqlalchemy import Select, Uuid, bindparam, column, select, table
from sqlalchemy.orm import Session, contains_eager

from app.accounts.caller import Caller
from app.auctions.tables import Auction, State
from app.core.errors import Conflict, Forbidden, NotFound
from app.core.locks import lock
from app.markets.members import NOT_A_MEMBER, only_visible
from app.markets.tables import FormerMember, Market, Member

NO_SUCH_AUCTION = "there is no such auction"
# Named in place, since the package that owns this table stands above this one.
_BIDS = table("bid_versions", column("auction_id", Uuid), column("participant_id", Uuid))
_WITH_MEMBERSHIP = (
    select(Auction, Member.participant_id)
    .outerjoin(Member, (Member.market_id == Auction.market_id) & (Member.participant_id == bindparam("caller")))
    .where(Auction.id == bindparam("auction"))
)


def visible_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    """An auction, for an operator or a member of its market. Someone who has left still sees those that it bid in."""
    found = tx.execute(_WITH_MEMBERSHIP, {"auction": auction_id, "caller": caller.id}).first()
    if found is None:
        raise NotFound(NO_SUCH_AUCTION)
    auction, member_id = found
    if not member_id and not caller.is_operator and not _has_bid(tx, auction_id, caller.id):
        raise Forbidden(NOT_A_MEMBER)
    return auction


def visible_auctions(tx: Session, caller: Caller) -> Select[Auction]:
    """A query for all that `visible_auction` would give."""
    query = select(Auction).join(Market).options(contains_eager(Auction.market))
    if caller.is_operator or not tx.scalar(select(FormerMember.id).filter_by(participant_id=caller.id).limit(1)):
        return only_visible(query, caller)
    own_markets = select(Member.market_id).filter_by(participant_id=caller.id)
    own_bids = select(_BIDS.c.auction_id).where(_BIDS.c.participant_id == caller.id)
    return query.where(Auction.market_id.in_(own_markets) | Auction.id.in_(own_bids))


def _has_bid(tx: Session, auction_id: UUID, participant_id: UUID) -> bool:
    own = select(_BIDS).where(_BIDS.c.auction_id == auction_id, _BIDS.c.participant_id == participant_id)
    return tx.execute(own.limit(1)).first() is not None


def gate_lock(auction_id: UUID) -> str:
    """The name of an auction's lock.

    Bids share this lock. Whoever changes the auction's state or config holds it alone.
    """
    return f"gate {auction_id}"


def locked_auction(tx: Session, auction_id: UUID) -> Auction:
    """An auction as it is now, with its lock held alone until the transaction ends."""
    lock(tx, gate_lock(auction_id))
    auction = tx.get(Auction, auction_id, populate_existing=True)
    if auction is None:
        raise NotFound(NO_SUCH_AUCTION)
    return auction


def require_state(auction: Auction, action: str, *states: State) -> None:
    if auction.state not in states:
        raise Conflict(f"the auction is {auction.state}; only one that is {' or '.join(states)} can {action}")
