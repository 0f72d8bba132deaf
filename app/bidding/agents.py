"""An agent's side: it checks in, reads its own question and sends its own answer."""

import json
from typing import Any
from uuid import UUID

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.tables import State
from app.bidding.bids import NO_BID, bidders_auction
from app.bidding.tables import Agent, BidVersion, RoundMessage, is_latest
from app.core.errors import Conflict, NotFound
from app.core.locks import lock
from app.core.views import View
from solvers.errors import invalid
from solvers.limits import MOST_NESTING, MOST_SLOTS

MOST_MISSES = 3
"""After so many, rounds no longer wait for an agent. Its answers still count if they come in time."""
LONGEST_ANSWER = 300 * MOST_SLOTS


class CheckIn(View):
    state: State


class RoundView(View):
    state: State
    revision: int
    """Goes up when the operator runs a failed auction again."""
    number: int | None = None
    question: dict[str, Any] | None = None
    """Null while no round waits for this agent."""


def check_in(tx: Session, caller: Caller, auction_id: UUID) -> CheckIn:
    auction = bidders_auction(tx, caller, auction_id)
    if json.loads(auction.config).get("distributed") is None:
        raise Conflict("this auction clears centrally, and needs no agent")
    own = select(BidVersion.sha256).where(BidVersion.auction_id == auction_id, BidVersion.participant_id == caller.id)
    if tx.scalar(own.where(is_latest())) is None:
        raise NotFound(NO_BID)
    if auction.state not in ("published", "cancelled"):
        lock(tx, f"agent {auction_id} {caller.id}")
        if agent := tx.get(Agent, (auction_id, caller.id), with_for_update=True):
            agent.awaited = agent.misses < MOST_MISSES
        else:
            tx.add(Agent(auction_id=auction_id, participant_id=caller.id, awaited=True, misses=0))
    return CheckIn(state=auction.state)


def own_round(tx: Session, caller: Caller, auction_id: UUID) -> RoundView:
    auction = bidders_auction(tx, caller, auction_id)
    view = RoundView(state=auction.state, revision=auction.case_revision)
    if auction.state != "clearing":
        return view
    waiting = select(RoundMessage.number, RoundMessage.question).where(
        RoundMessage.auction_id == auction_id,
        RoundMessage.revision == auction.case_revision,
        RoundMessage.participant_id == caller.id,
        RoundMessage.question.is_not(None),
        RoundMessage.answer.is_(None),
    )
    found = tx.execute(waiting.order_by(RoundMessage.number.desc()).limit(1)).first()
    return view.model_copy(update={"number": found.number, "question": json.loads(found.question)}) if found else view


def answer(tx: Session, caller: Caller, auction_id: UUID, revision: int, number: int, document: Any) -> None:
    """Stores an agent's answer to a round.

    Stored as it came, NaN and all: the clearing judges it, and reports a malformed one in the result.
    """
    bidders_auction(tx, caller, auction_id)
    text = json.dumps(document, separators=(",", ":"))
    if len(text) > LONGEST_ANSWER or text.count("[") + text.count("{") > 5 * MOST_NESTING:
        raise invalid("body", "is far larger than any answer to a round")
    own = update(RoundMessage).filter_by(
        auction_id=auction_id, revision=revision, number=number, participant_id=caller.id
    )
    in_time = (RoundMessage.question.is_not(None) & RoundMessage.answer.is_(None)) | (RoundMessage.answer == text)
    if tx.scalar(own.where(in_time).values(answer=text).returning(RoundMessage.number)) is None:
        raise Conflict(f"round {number} does not wait for your answer: it is over, or you have answered it")
