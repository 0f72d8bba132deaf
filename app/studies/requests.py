"""Who may ask for each kind of job, and what goes into it."""

import json
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions import auctions
from app.auctions.access import visible_auction
from app.auctions.auctions import AuctionDetail, frozen_case
from app.core.database import Database
from app.core.errors import Conflict
from app.studies import jobs
from app.studies.jobs import JobView, enqueue
from app.studies.tables import Job
from solvers.advice.request import is_advisable, parse_request
from solvers.comparison import rules_to_compare
from solvers.documents import canonical


def compare_rules(tx: Session, caller: Caller, auction_id: UUID) -> JobView:
    case_text = frozen_case(tx, caller, auction_id)
    rules_to_compare(visible_auction(tx, caller, auction_id).market.mechanism)
    return enqueue(tx, caller, "comparison", case_text, auction_id)


def advise(db: Database, caller: Caller, request: Any, auction_id: UUID | None = None) -> JobView:
    """Anyone may ask: the answer rests on the request alone, and on nothing that is stored."""
    parse_request(request)
    with db.transaction() as tx:
        return enqueue(tx, caller, "advice", canonical(request), auction_id)


OWN_PARTS = ("hub", "bids", "scenarios")


def advisable_auction(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    auction = auctions.get(tx, caller, auction_id)
    if not is_advisable(auction.mechanism):
        raise Conflict("bid advice is for markets on a power or heat network")
    return auction


def request_for(auction: AuctionDetail, caller: Caller, own: dict[str, Any]) -> dict[str, Any]:
    # The others are guesses under made-up names, so they cannot be held to their nodes.
    config = {key: value for key, value in auction.config.items() if key != "assignments"}
    terms = {
        "mechanism": auction.mechanism,
        "currency": auction.currency,
        "timezone": auction.timezone,
        "config": config,
    }
    hub = {**own.get("hub", {}), "participant": caller.name}
    return {**terms, "horizon": auction.horizon.document(), "bids": [], **own, "hub": hub}


def last_asked(tx: Session, caller: Caller) -> dict[str, Any] | None:
    """The caller's own parts of its latest request, to start the next from."""
    own = select(Job.request).filter_by(owner_id=caller.id, kind="advice").where(caller.may_read_sealed(Job.created_at))
    text = tx.scalar(own.order_by(Job.created_at.desc()).limit(1))
    return {key: value for key, value in json.loads(text).items() if key in OWN_PARTS} if text else None


def advised_bid(tx: Session, caller: Caller, job_id: UUID) -> tuple[UUID, dict[str, Any]]:
    """The auction that the advice was for, and the bid."""
    job = jobs.get(tx, caller, job_id)
    if job.kind != "advice" or job.answer is None or job.auction_id is None:
        raise Conflict("this is not finished advice for one of your auctions")
    return job.auction_id, job.answer["bid"]
