"""Closes the gate and freezes the case, in one transaction."""

import json
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.auctions.access import locked_auction
from app.auctions.auctions import AuctionDetail, detail
from app.auctions.tables import Auction, Exclusion, FrozenCase
from app.bidding import entering, queueing
from app.bidding.tables import BidVersion, is_latest
from app.core.database import now
from app.core.errors import Conflict
from app.lifecycle import site_bids
from solvers.documents import canonical, sha256


def close_now(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    """Closes the gate ahead of its time. Closing twice changes nothing."""
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    if auction.state == "cancelled":
        raise Conflict("the auction is cancelled")
    if auction.state == "open":
        _close(tx, caller, auction)
    return detail(auction, caller)


def due_gates(tx: Session) -> list[UUID]:
    due = select(Auction.id).where(Auction.state == "open", Auction.gate_closes_at <= now(tx))
    return list(tx.scalars(due.order_by(Auction.gate_closes_at)))


def close_if_due(tx: Session, auction_id: UUID) -> None:
    auction = locked_auction(tx, auction_id)
    if auction.state == "open" and auction.gate_closes_at <= now(tx) and not queueing.is_waited_for(auction.id):
        _close(tx, None, auction)


def _close(tx: Session, actor: Caller | None, auction: Auction) -> None:
    auction.closed_at = min(now(tx), auction.gate_closes_at)
    entering.enter_all(tx, auction)
    site_bids.enter_all(tx, auction)
    case = queue_for_clearing(tx, auction)
    audit.record(tx, actor, "auction.closed", auction.id, case_sha256=case.sha256)


def queue_for_clearing(tx: Session, auction: Auction) -> FrozenCase:
    """Freezes a new revision of the case, and leaves the auction waiting for a run.

    The caller holds the gate's lock, so no bid is on its way in.
    """
    document = case_text(tx, auction)
    moment = now(tx)
    auction.case_revision += 1
    auction.state = "closed"
    auction.queued_at = moment
    auction.hinted_at = None
    auction.attempts = 0
    auction.reason = None
    case = FrozenCase(
        auction_id=auction.id,
        revision=auction.case_revision,
        document=document,
        sha256=sha256(document),
        frozen_at=moment,
    )
    tx.add(case)
    return case


def case_text(tx: Session, auction: Auction) -> str:
    """An auction's case as JSON.

    Joins the stored texts without parsing them, so each bid stands in the case as its receipt hashed it.
    """
    excluded = select(Exclusion.participant_id).where(Exclusion.auction_id == auction.id)
    counted = (
        select(Participant.name, BidVersion.document)
        .join(BidVersion)
        .where(BidVersion.auction_id == auction.id, is_latest(), BidVersion.document.is_not(None))
        .where(BidVersion.participant_id.not_in(excluded))
        .order_by(BidVersion.received_at, BidVersion.id)
    )
    bids = ",".join(_with_field("participant", json.dumps(name), text or "") for name, text in tx.execute(counted))
    market = auction.market
    head = {"mechanism": market.mechanism, "currency": market.currency, "timezone": market.timezone}
    terms = canonical({**head, "horizon": auction.horizon.document()})
    return f'{terms[:-1]},"config":{auction.config},"bids":[{bids}]}}'


def _with_field(name: str, value: str, text: str) -> str:
    return f'{{"{name}":{value}{"" if text == "{}" else ","}{text[1:]}'
