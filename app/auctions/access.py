"""Finds an auction, for someone who may see it or for a change of state."""

from uuid import UUID

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.tables import Auction, State
from app.core.errors import Conflict, Forbidden, NotFound
from app.core.locks import lock
from app.markets.members import NOT_A_MEMBER
from app.markets.tables import Member

NO_SUCH_AUCTION = "there is no such auction"
_WITH_MEMBERSHIP = (
    select(Auction, Member.participant_id)
    .outerjoin(Member, (Member.market_id == Auction.market_id) & (Member.participant_id == bindparam("caller")))
    .where(Auction.id == bindparam("auction"))
)


def visible_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    """An auction, for an operator or a member of its market."""
    found = tx.execute(_WITH_MEMBERSHIP, {"auction": auction_id, "caller": caller.id}).first()
    if found is None:
        raise NotFound(NO_SUCH_AUCTION)
    auction, member_id = found
    if not member_id and not caller.is_operator:
        raise Forbidden(NOT_A_MEMBER)
    return auction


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
