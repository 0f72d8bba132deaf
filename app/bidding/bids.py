"""Sending and withdrawing a bid."""

from dataclasses import replace
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import visible_auction
from app.auctions.tables import Auction
from app.bidding.arrival import arrival
from app.bidding.outliers import unusual
from app.bidding.storing import Stored, hold_gate, require_open, store
from app.bidding.tables import has_standing_bid
from app.bidding.vetting import VettedBid, vet
from app.core.batching import Batches
from app.core.database import Database
from app.core.errors import Conflict, Forbidden, NotFound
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


class AcceptedBid(Receipt):
    warnings: list[str]
    """Why the bid may be a slip. It stands all the same."""


_batches: Batches[tuple[UUID, VettedBid], Stored] = Batches()


def submit(db: Database, caller: Caller, auction_id: UUID, document: Any) -> AcceptedBid:
    """Vets and stores the caller's bid, and returns its receipt.

    Vetting may need a solver, so it runs outside the transaction, which bids that arrive together share.
    """
    _require_bidder(caller)
    with db.reading() as tx:
        at = arrival(tx, auction_id, caller.id)
    require_open(at.state)
    vetted = vet(mechanism_named(at.mechanism), at.terms, Bidder(caller.name, caller.role), at.max_kw, document)
    vetted = replace(vetted, manager=caller.manager.name if caller.manager else None)

    def commit(batch: list[tuple[UUID, VettedBid]]) -> list[Stored]:
        with db.transaction() as tx:
            gate = hold_gate(tx, auction_id, [bidder_id for bidder_id, _ in batch])
            if gate.config_sha256 != at.config_sha256:
                raise Conflict("the auction's config changed while this bid was on its way; send it again")
            return store(tx, gate, batch)

    stored = _batches.run((db, auction_id, at.config_sha256), (caller.id, vetted), commit)
    return AcceptedBid(**vars(stored), warnings=unusual(vetted.measure, at.recent))


def withdraw(tx: Session, caller: Caller, auction_id: UUID) -> Receipt:
    """Stores a withdrawal of the caller's bid. A bidder with a standing bid or a site then sits this auction out."""
    market_id = bidders_auction(tx, caller, auction_id).market_id
    gate = hold_gate(tx, auction_id, [caller.id])
    if not gate.last and not has_standing_bid(tx, market_id, caller.id):
        raise NotFound(NO_BID)
    return Receipt.model_validate(store(tx, gate, [(caller.id, None)])[0])


def bidders_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    _require_bidder(caller)
    return visible_auction(tx, caller, auction_id)


def _require_bidder(caller: Caller) -> None:
    if caller.is_operator:
        raise Forbidden("an operator has no bid, and cannot read another's before the gate")
