"""Joins a stored fleet to an auction: a bid before the gate, and a dispatch of the award after it."""

import json
from datetime import datetime
from typing import Annotated, Any, Literal
from uuid import UUID

from pydantic import Field
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions import results
from app.auctions.access import visible_auction
from app.auctions.tables import Auction
from app.core.database import Database
from app.core.errors import Conflict
from app.studies import fleets, jobs
from app.studies.jobs import JobView
from app.studies.tables import Job
from solvers.dispatch.bidding import bid_from_fleet
from solvers.dispatch.fleet import Fleet
from solvers.dispatch.request import Dropped, Event, parse_request
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import FIRST_FAULT, Model, Moment
from solvers.horizon import parse
from solvers.registry import mechanism_named


class NewReplan(Model):
    job_id: UUID
    """The dispatch that is being carried out. Its fleet, and those who dropped out of it, are carried over."""
    from_: Moment = Field(alias="from")
    """What happened before this moment stays as it was."""
    dropped: Annotated[list[Dropped], FIRST_FAULT] = Field(default_factory=list)


class NewDispatch(Model):
    control: Literal["home", "group"] | None = None
    """By default `home`, or that of the dispatch that is planned again."""
    replan: NewReplan | None = None


def derive_bid(db: Database, caller: Caller, auction_id: UUID) -> dict[str, Any]:
    with db.reading() as tx:
        horizon = _reduction_auction(tx, caller, auction_id).horizon
        fleet = fleets.get(tx, caller).fleet
    parse(Event, {"horizon": horizon})
    return bid_from_fleet(parse(Fleet, fleet), horizon)


def ask_for_dispatch(db: Database, caller: Caller, auction_id: UUID, new: NewDispatch) -> JobView:
    with db.reading() as tx:
        auction = _reduction_auction(tx, caller, auction_id)
        request = _again(tx, caller, auction, new.replan) if new.replan else _first(tx, caller, auction)
    if new.control:
        request["control"] = new.control
    parse_request(request)
    with db.transaction() as tx:
        return jobs.enqueue(tx, caller, "dispatch", canonical(request), auction_id)


def _reduction_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    auction = visible_auction(tx, caller, auction_id)
    if not mechanism_named(auction.market.mechanism).awards_reductions:
        raise Conflict("this market does not buy reductions of load")
    return auction


def _first(tx: Session, caller: Caller, auction: Auction) -> dict[str, Any]:
    fleet = fleets.get(tx, caller).fleet
    entry = results.get(tx, caller, auction.id).participants.get(caller.name)
    if entry is None:
        raise Conflict("you have no award in this auction")
    return {
        "currency": auction.market.currency,
        "timezone": auction.market.timezone,
        "horizon": auction.horizon.document(),
        "award_kwh": [0.0 - kwh for kwh in entry.energy_kwh["electricity"]],
        "fleet": fleet,
    }


def _again(tx: Session, caller: Caller, auction: Auction, replan: NewReplan) -> dict[str, Any]:
    earlier = jobs.get(tx, caller, replan.job_id)
    if (earlier.kind, earlier.auction_id) != ("dispatch", auction.id) or earlier.answer is None:
        raise invalid("replan.job_id", "is not a finished dispatch of this auction")
    request: dict[str, Any] = json.loads(tx.get_one(Job, earlier.id).request)
    before = request.get("replan")
    if before and replan.from_ < datetime.fromisoformat(before["from"]):
        raise invalid("replan.from", f"is before {before['from']}, up to which that dispatch already fixed the past")
    dropped = [*(before["dropped"] if before else []), *(gone.document() for gone in replan.dropped)]
    return request | {
        "replan": {"from": replan.from_.isoformat(), "plans": earlier.answer["plans"], "dropped": dropped}
    }
