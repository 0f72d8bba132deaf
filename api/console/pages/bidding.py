"""A participant's bid in one auction, and its standing bid in a market."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.documents.bids import BidForm
from api.console.documents.starters import fits
from api.console.pages.auctions import auction_page
from api.console.visits import Visit, Visiting, console_router
from app.auctions import auctions
from app.auctions.access import visible_auction
from app.auctions.auctions import AuctionView
from app.bidding import bids, reading, standing, targets
from app.bidding.bids import AcceptedBid
from app.bidding.targets import Target
from app.core.errors import Forbidden, NotFound
from app.core.views import Paging
from app.markets import markets, members
from solvers.horizon import MINUTES_PER_DAY

router = console_router()
BID = "/auctions/{auction_id}/bid"
STANDING_BID = "/markets/{market_id}/standing-bid"
AUCTIONS_LOOKED_BACK = 10


@router.get(BID)
def bid_page(auction_id: UUID, visit: Visiting) -> Response:
    if not visit.caller.is_operator and not _is_member(visit, auction_id):
        return visit.redirect(f"/auctions/{auction_id}")
    return _bid_page(visit, auction_id, _auction_draft(visit, auction_id), afresh=True)


@router.post(BID)
def send_bid(auction_id: UUID, visit: Visiting) -> Response:
    draft = _auction_draft(visit, auction_id)
    accepted = None
    with visit.form.catching():
        if (bid := draft.to_send()) is not None:
            accepted = bids.submit(visit.db, visit.caller, auction_id, bid, visit.bid_bytes)
    return _bid_page(visit, auction_id, draft, afresh=accepted is not None, accepted=accepted)


@router.post(f"{BID}/withdraw")
def withdraw_bid(auction_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        bids.withdraw(visit.db, visit.caller, auction_id)
        page = "/bid" if _is_member(visit, auction_id) else ""
        return visit.redirect(f"/auctions/{auction_id}{page}", "Your bid is withdrawn.")
    return bid_page(auction_id, visit) if _is_member(visit, auction_id) else auction_page(auction_id, visit)


@router.get(STANDING_BID)
def standing_page(market_id: UUID, visit: Visiting) -> Response:
    return _standing_page(visit, market_id, _standing_draft(visit, market_id), afresh=True)


@router.post(STANDING_BID)
def send_standing_bid(market_id: UUID, visit: Visiting) -> Response:
    draft = _standing_draft(visit, market_id)
    accepted = None
    with visit.form.catching():
        if (bid := draft.to_send()) is not None:
            accepted = standing.submit(visit.db, visit.caller, market_id, bid, visit.bid_bytes)
    return _standing_page(visit, market_id, draft, afresh=accepted is not None, accepted=accepted)


@router.post(f"{STANDING_BID}/withdraw")
def withdraw_standing_bid(market_id: UUID, visit: Visiting) -> Response:
    standing.withdraw(visit.db, visit.caller, market_id)
    return visit.redirect(f"/markets/{market_id}/standing-bid", "Your standing bid is withdrawn.")


def _is_member(visit: Visit, auction_id: UUID) -> bool:
    """Someone who has left can no longer bid, but still finds its bid on the auction's page."""
    with visit.db.reading() as tx:
        return members.is_member(tx, visible_auction(tx, visit.caller, auction_id).market_id, visit.caller.id)


def _auction_draft(visit: Visit, auction_id: UUID) -> BidForm:
    return BidForm(targets.for_auction(visit.db, visit.caller, auction_id), visit.form)


def _standing_draft(visit: Visit, market_id: UUID) -> BidForm:
    return BidForm(targets.for_standing_bid(visit.db, visit.caller, market_id), visit.form)


def _bid_page(
    visit: Visit, auction_id: UUID, draft: BidForm, afresh: bool, accepted: AcceptedBid | None = None
) -> Response:
    """`afresh` starts from what is stored, and not from what was typed."""
    present = None
    sealed = ""
    origin = ""
    with visit.db.reading() as tx:
        auction = auctions.get(tx, visit.caller, auction_id)
        receipts = reading.own_receipts(tx, visit.caller, auction_id, visit.paging)
        try:
            present = reading.own_bid(tx, visit.caller, auction_id)
        except (NotFound, Forbidden) as refusal:
            sealed = str(refusal) if isinstance(refusal, Forbidden) else ""
    is_open = auction.state == "open" and visit.now < auction.gate_closes_at
    if afresh or not is_open:
        draft.previewed = False
        if present or not is_open:
            draft.show(present.bid if present else {}, plotted=present is not None)
        else:
            origin = _start(visit, draft, auction.market_id)
    context: dict[str, Any] = draft.context() | {
        "present": present,
        "sealed": sealed,
        "origin": origin,
        "accepted": accepted,
        "receipts": receipts,
    }
    return visit.page("bidding/auction.html", auction=auction, is_open=is_open, read_only=not is_open, **context)


def _standing_page(
    visit: Visit, market_id: UUID, draft: BidForm, afresh: bool, accepted: AcceptedBid | None = None
) -> Response:
    present = None
    sealed = ""
    origin = ""
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        try:
            present = standing.get(tx, visit.caller, market_id)
        except (NotFound, Forbidden) as refusal:
            sealed = str(refusal) if isinstance(refusal, Forbidden) else ""
    if afresh and present:
        draft.show(present.bid, plotted=True)
    elif afresh:
        origin = _start(visit, draft, market_id)
    context: dict[str, Any] = draft.context() | {
        "present": present,
        "sealed": sealed,
        "origin": origin,
        "accepted": accepted,
    }
    return visit.page("bidding/standing.html", market=market, **context)


def _start(visit: Visit, draft: BidForm, market_id: UUID) -> str:
    """Fills the form for someone who has no bid here, and says with what."""
    if last := _last_bid(visit, market_id):
        auction, bid = last
        if fits(draft.target, laid := _bid_for_target(draft.target, auction, bid)):
            draft.show(laid, plotted=False)
            return f"the form starts from your bid for {auction.delivery_date.day} {auction.delivery_date:%B %Y}"
    return "the form starts from a sample" if draft.show_sample() else ""


def _last_bid(visit: Visit, market_id: UUID) -> tuple[AuctionView, dict[str, Any]] | None:
    with visit.db.reading() as tx:
        for auction in auctions.list_auctions(tx, visit.caller, market_id, None, Paging(AUCTIONS_LOOKED_BACK)).items:
            with suppress(NotFound, Forbidden):
                return auction, reading.own_bid(tx, visit.caller, auction.id).bid
    return None


def _bid_for_target(target: Target, earlier: AuctionView, bid: dict[str, Any]) -> dict[str, Any]:
    """A bid for a plain day follows the wall clock onto a day of 23 or 25 hours."""
    horizon = earlier.horizon
    plain_day = horizon.slots * horizon.slot_minutes == MINUTES_PER_DAY and f"{horizon.start:%H%M}" == "0000"
    return target.mechanism.from_day(bid, target.terms.horizon) if plain_day else bid
