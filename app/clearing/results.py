"""Reads a published result: all of it for an operator, and for a member its own entry and the public figures."""

import json
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.access import visible_auction
from app.clearing.tables import PublishedEntry, PublishedResult
from app.errors import Conflict
from app.participants.caller import Caller
from app.participants.tables import Participant
from solvers.registry import mechanism_named
from solvers.result import Result


def get(tx: Session, caller: Caller, auction_id: UUID) -> Result:
    auction = visible_auction(tx, caller, auction_id)
    if auction.state != "published":
        raise Conflict(f"the auction is {auction.state}, and has no result")
    if caller.is_operator:
        return stored_result(tx, auction_id)
    result = stored_result(tx, auction_id, only=caller.id)
    public = mechanism_named(result.mechanism).public_details
    return result.model_copy(update={"details": {key: value for key, value in result.details.items() if key in public}})


def stored_result(tx: Session, auction_id: UUID, only: UUID | None = None) -> Result:
    text = tx.execute(select(PublishedResult.document).where(PublishedResult.auction_id == auction_id)).scalar_one()
    entries = select(Participant.name, PublishedEntry.document).join(PublishedEntry)
    entries = entries.where(PublishedEntry.auction_id == auction_id).order_by(PublishedEntry.position)
    if only:
        entries = entries.where(PublishedEntry.participant_id == only)
    return Result(**json.loads(text), participants={name: json.loads(entry) for name, entry in tx.execute(entries)})
