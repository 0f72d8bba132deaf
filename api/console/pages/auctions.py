"""One auction from its opening to its result, and what an operator can do on the way."""

from collections.abc import Callable
from contextlib import suppress
from typing import get_args
from uuid import UUID
from zoneinfo import ZoneInfo

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.rendering import sentence
from api.console.visits import Visit, Visiting, console_router
from app.auctions.tables import State
from app.bidding import reading
from app.core.errors import Forbidden, NotFound
from app.lifecycle import gate, repair
from app.lifecycle.repair import AuctionChange, Cancellation, NewExclusion
from app.markets import members
from app.reports import attendance, auctions
from solvers.horizon import parse
from solvers.registry import mechanism_named

router = console_router()
AUCTION = "/auctions/{auction_id}"


@router.get("/auctions")
def auctions_page(visit: Visiting, state: State | None = None) -> Response:
    with visit.db.reading() as tx:
        found = auctions.list_rows(tx, visit.caller, visit.paging, [state] if state else [])
    return visit.page("auctions/auctions.html", auctions=found, state=state, states=get_args(State))


@router.get(AUCTION)
def auction_page(auction_id: UUID, visit: Visiting) -> Response:
    caller = visit.caller
    form = visit.form
    with visit.db.reading() as tx:
        auction = auctions.get(tx, caller, auction_id)
        if not caller.is_operator:
            receipt = None
            with suppress(NotFound, Forbidden):
                receipt = reading.own_bid(tx, caller, auction_id)
            dispatchable = mechanism_named(auction.mechanism).awards_reductions
            has_left = not members.is_member(tx, auction.market_id, caller.id)
            return visit.page(
                "auctions/member.html", auction=auction, receipt=receipt, dispatchable=dispatchable, has_left=has_left
            )
        has_bid = {"in": True, "missing": False}.get(form.text("show"))
        found = attendance.get(tx, caller, auction_id, visit.paging, has_bid, form.text("search"))
    wall_gate = auction.gate_closes_at.astimezone(ZoneInfo(auction.timezone))
    return visit.page("auctions/operator.html", auction=auction, attendance=found, gate=wall_gate)


@router.post(f"{AUCTION}/gate")
def move_gate(auction_id: UUID, visit: Visiting) -> Response:
    def move(tx: Session) -> None:
        moment = visit.form.moment("gate_closes_at", auctions.get(tx, visit.caller, auction_id).timezone)
        repair.change(tx, visit.caller, auction_id, parse(AuctionChange, {"gate_closes_at": moment.isoformat()}))

    return _act(visit, auction_id, move, "The gate is moved.")


@router.post(f"{AUCTION}/close")
def close_gate(auction_id: UUID, visit: Visiting) -> Response:
    return _act(visit, auction_id, lambda tx: gate.close_now(tx, visit.caller, auction_id), queued=True)


@router.post(f"{AUCTION}/retry")
def run_again(auction_id: UUID, visit: Visiting) -> Response:
    return _act(visit, auction_id, lambda tx: repair.retry(tx, visit.caller, auction_id), queued=True)


@router.post(f"{AUCTION}/cancel")
def cancel(auction_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching(reason="cancel_reason"):
        why = parse(Cancellation, {"reason": visit.form.text("cancel_reason") or None})
        with visit.db.transaction() as tx:
            warnings = repair.cancel(tx, visit.caller, auction_id, why).warnings
        return visit.redirect(
            f"/auctions/{auction_id}", " ".join(["The auction is cancelled.", *map(sentence, warnings)])
        )
    return auction_page(auction_id, visit)


@router.post(f"{AUCTION}/exclusions")
def exclude(auction_id: UUID, visit: Visiting) -> Response:
    def leave_out(tx: Session) -> None:
        wanted = {"participant_id": str(visit.form.uuid("participant_id")), "reason": visit.form.text("reason")}
        repair.exclude(tx, visit.caller, auction_id, parse(NewExclusion, wanted))

    return _act(visit, auction_id, leave_out, "The bid will be left out of the next run.")


@router.post(AUCTION + "/exclusions/{participant_id}/readmit")
def readmit(auction_id: UUID, participant_id: UUID, visit: Visiting) -> Response:
    done = "The bid will count in the next run."
    return _act(visit, auction_id, lambda tx: repair.readmit(tx, visit.caller, auction_id, participant_id), done)


def _act(
    visit: Visit,
    auction_id: UUID,
    change: Callable[[Session], object],
    done: str = "",
    queued: bool = False,
    **renamed: str,
) -> Response:
    with visit.form.catching(**renamed):
        with visit.db.transaction() as tx:
            change(tx)
        if queued:
            visit.hint("auction", auction_id)
        return visit.redirect(f"/auctions/{auction_id}", done)
    return auction_page(auction_id, visit)
