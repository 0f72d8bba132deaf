"""Sending and withdrawing a bid."""

from dataclasses import replace
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import visible_auction
from app.auctions.tables import Auction
from app.bidding.allowance import require_room
from app.bidding.arrival import arrival
from app.bidding.outliers import unusual
from app.bidding.queueing import in_line
from app.bidding.storing import Stored, hold_gate, is_repeat, require_open, store
from app.bidding.tables import has_standing_bid
from app.bidding.vetting import VettedBid, vet
from app.core.batching import Batches
from app.core.database import Database
from app.core.errors import Conflict, Forbidden, NotFound
from app.core.settings import BID_BYTES
from app.core.views import View
from solvers.mechanism import Bidder
from solvers.registry import mechanism_named

NO_BID = "you have no bid in this auction"
SEALED_EARLIER = "this bid was sealed before the operator issued this access; you can still replace it"


class Receipt(View):
    version: int
    received_at: datetime
    sha256: str | None
    """Of the stored bid as JSON with sorted keys and no spaces. Null for a withdrawal."""
    terms_sha256: str | None = None
    """Of the config under which it was given: the auction's, or for a standing bid the market's."""


class AcceptedBid(Receipt):
    warnings: list[str]
    """Why the bid may be a slip. It stands all the same."""


Sent = tuple[Caller, VettedBid, datetime | None]
"""With the time of its arrival, where that is what counts."""
_batches: Batches[Sent, Stored] = Batches()


def submit(
    db: Database, caller: Caller, auction_id: UUID, document: Any, allowed_bytes: int = BID_BYTES
) -> AcceptedBid:
    """Vets and stores the caller's bid, and returns its receipt.

    Vetting may need a solver, so it runs outside the transaction, which bids that arrive together share.
    """
    _require_bidder(caller)
    with db.reading() as tx:
        at = arrival(tx, auction_id, caller)
    require_open(at.state)
    vetted = vet(mechanism_named(at.mechanism), at.terms, Bidder(caller.name, caller.role), at.max_kw, document)
    vetted = replace(vetted, manager=caller.manager.name if caller.manager else None)
    if at.last and not is_repeat(caller, vetted, at.config_sha256, at.last):
        require_room(vetted, at.last.version, at.last.stored_bytes, allowed_bytes, "in this auction")

    def commit(batch: list[Sent]) -> list[Stored]:
        latest_arrival = max((moment for _, _, moment in batch if moment), default=None)
        with db.transaction() as tx:
            gate = hold_gate(tx, auction_id, [bidder.id for bidder, _, _ in batch], latest_arrival)
            if gate.config_sha256 != at.config_sha256:
                raise Conflict("the auction's config changed while this bid was on its way; send it again")
            return store(tx, gate, [(bidder, bid) for bidder, bid, _ in batch])

    with in_line(db, {auction_id: at.gate_closes_at}) as arrived_at:
        # A late bid must not take a timely one down with its batch.
        if arrived_at and arrived_at >= at.gate_closes_at:
            require_open("closed")
        stored = _batches.run((db, auction_id, at.config_sha256), (caller, vetted, arrived_at), commit)
    return AcceptedBid(**vars(stored), warnings=unusual(vetted.measure, at.recent))


def withdraw(db: Database, caller: Caller, auction_id: UUID) -> Receipt:
    """Stores a withdrawal of the caller's bid. A bidder with a standing bid or a site then sits this auction out."""
    with db.reading() as tx:
        auction = bidders_auction(tx, caller, auction_id)
    with in_line(db, {auction_id: auction.gate_closes_at}) as arrived_at, db.transaction() as tx:
        gate = hold_gate(tx, auction_id, [caller.id], arrived_at)
        if not gate.last and not has_standing_bid(tx, auction.market_id, caller.id):
            raise NotFound(NO_BID)
        return Receipt.model_validate(store(tx, gate, [(caller, None)])[0])


def bidders_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    _require_bidder(caller)
    return visible_auction(tx, caller, auction_id)


def _require_bidder(caller: Caller) -> None:
    if caller.is_operator:
        raise Forbidden("an operator has no bid, and cannot read another's before the gate")
