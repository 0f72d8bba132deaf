"""Putting a mistake right. Each way shows who would pay what, and posts only once just that is confirmed."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.forms import Form
from api.console.pages.members import named_in
from api.console.pages.meters import prices_of
from api.console.pages.settlement import tariff_of
from api.console.rendering import sentence
from api.console.uploads import Pending
from api.console.visits import Visit, Visiting, console_router
from app.accounts.caller import require_operator
from app.auctions import auctions
from app.billing import adjustments, corrections, resettling, terms_setting, unsettled
from app.billing.adjustments import NewAdjustment
from app.billing.corrections import CorrectionReceipt
from app.billing.resettling import Resettlement
from app.lifecycle import reversal
from app.lifecycle.reversal import NewReversal
from app.markets import markets
from solvers.fields import CARRIERS, Model
from solvers.horizon import parse

router = console_router()
CORRECTIONS = "/markets/{market_id}/corrections"
REVERSE = "/auctions/{auction_id}/reverse"


@router.get(CORRECTIONS)
def corrections_page(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        made = corrections.list_corrections(tx, visit.caller, market_id, visit.paging)
        waiting = unsettled.overview(tx, visit.caller, market_id) if visit.caller.is_operator else []
    return visit.page("corrections/list.html", market=market, made=made, waiting=waiting)


@router.get("/markets/{market_id}/unsettled")
def unsettled_page(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        days = unsettled.list_days(tx, visit.caller, market_id, visit.paging, None, None)
        return visit.page("corrections/unsettled.html", market=markets.get(tx, visit.caller, market_id), days=days)


@router.get(REVERSE)
def reversal_page(auction_id: UUID, visit: Visiting) -> Response:
    return _reversal_page(visit, auction_id, Pending(), None)


@router.post(REVERSE)
def reverse(auction_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    receipt = None
    with form.catching():
        require_operator(visit.caller)
        wanted = parse(NewReversal, {"reason": form.text("reason"), "case_revision": form.number("case_revision")})
        receipt = _run(
            visit, pending, wanted, lambda tx, preview: reversal.reverse(tx, visit.caller, auction_id, wanted, preview)
        )
        if receipt.stored:
            return visit.redirect(f"/auctions/{auction_id}", _notice(receipt, "The result is reversed."))
    return _reversal_page(visit, auction_id, pending, receipt)


@router.get(CORRECTIONS + "/settle-again")
def resettlement_page(market_id: UUID, visit: Visiting) -> Response:
    return _market_page(visit, market_id, "settle_again", Pending(), None)


@router.post(CORRECTIONS + "/settle-again")
def settle_again(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    receipt = None
    with form.catching():
        require_operator(visit.caller)
        wanted = parse(Resettlement, _typed_resettlement(form))
        receipt = _run(
            visit,
            pending,
            wanted,
            lambda tx, preview: resettling.settle_again(tx, visit.caller, market_id, wanted, preview),
        )
        if receipt.stored:
            return visit.redirect(f"/markets/{market_id}/corrections", _notice(receipt, "The days are settled again."))
    return _market_page(visit, market_id, "settle_again", pending, receipt)


@router.get(CORRECTIONS + "/adjust")
def adjustment_page(market_id: UUID, visit: Visiting) -> Response:
    return _market_page(visit, market_id, "adjust", Pending(), None)


@router.post(CORRECTIONS + "/adjust")
def adjust(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    receipt = None
    with form.catching(participant_id="member"):
        require_operator(visit.caller)
        with visit.db.reading() as tx:
            member_id = named_in(tx, visit, "member")
        typed = {"participant_id": str(member_id), "amount": form.signed_amount(), "day": form.day("day").isoformat()}
        wanted = parse(NewAdjustment, typed | {"reason": form.text("reason"), "against": form.text("against")})
        receipt = _run(
            visit, pending, wanted, lambda tx, preview: adjustments.post(tx, visit.caller, market_id, wanted, preview)
        )
        if receipt.stored:
            return visit.redirect(f"/markets/{market_id}/corrections", _notice(receipt, "The adjustment is posted."))
    return _market_page(visit, market_id, "adjust", pending, receipt)


def _run(
    visit: Visit, pending: Pending, wanted: Model, correct: Callable[[Session, bool], CorrectionReceipt]
) -> CorrectionReceipt:
    with visit.db.transaction() as tx:
        return correct(tx, not pending.confirmed(visit.form, wanted))


def _notice(receipt: CorrectionReceipt, done: str) -> str:
    return sentence(corrections.REPEATED) if receipt.repeated else done


def _typed_resettlement(form: Form) -> dict[str, Any]:
    prices = {carrier: sides for carrier in CARRIERS if (sides := prices_of(form, carrier))}
    days = {name: form.day(name).isoformat() for name in ("from", "to")}
    corrected = {"prices": prices or None, "tariff": tariff_of(form), "shared_price": form.series("shared_price")}
    return (
        days | {"reason": form.text("reason")} | {name: value for name, value in corrected.items() if value is not None}
    )


def _reversal_page(visit: Visit, auction_id: UUID, pending: Pending, preview: CorrectionReceipt | None) -> Response:
    require_operator(visit.caller)
    with visit.db.reading() as tx:
        auction = auctions.get(tx, visit.caller, auction_id)
    return visit.page("corrections/reverse.html", auction=auction, pending=pending, preview=preview)


def _market_page(
    visit: Visit, market_id: UUID, name: str, pending: Pending, preview: CorrectionReceipt | None
) -> Response:
    require_operator(visit.caller)
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        terms = terms_setting.get(tx, visit.caller, market_id)
    rules = {one.rule for one in (terms, *terms.earlier)}
    return visit.page(
        f"corrections/{name}.html", market=market, rules=rules, carriers=CARRIERS, pending=pending, preview=preview
    )
