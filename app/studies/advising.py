"""Advice for one auction: its published terms, joined to what the caller knows and guesses."""

import json
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions import auctions
from app.auctions.auctions import AuctionDetail
from app.core.errors import Conflict
from app.studies import jobs
from app.studies.tables import Job
from solvers.advice.request import is_advisable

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
    own = select(Job.request).filter_by(owner_id=caller.id, kind="advice").where(Job.created_at >= caller.granted_at)
    text = tx.scalar(own.order_by(Job.created_at.desc()).limit(1))
    return {key: value for key, value in json.loads(text).items() if key in OWN_PARTS} if text else None


def advised_bid(tx: Session, caller: Caller, job_id: UUID) -> tuple[UUID, dict[str, Any]]:
    """The auction that the advice was for, and the bid."""
    job = jobs.get(tx, caller, job_id)
    if job.kind != "advice" or job.answer is None or job.auction_id is None:
        raise Conflict("this is not finished advice for one of your auctions")
    return job.auction_id, job.answer["bid"]
