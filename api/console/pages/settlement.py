"""The rule and the tariff by which a market is settled."""

from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.forms import Form
from api.console.uploads import Pending
from api.console.visits import Visit, Visiting, console_router
from app.billing import terms_setting
from app.billing.terms_setting import NewTerms, TermsReceipt
from app.markets import markets
from solvers.horizon import parse
from solvers.registry import mechanism_named
from solvers.settlement.meters import KEY_RULES

router = console_router(operator_only=True)
SETTLEMENT = "/markets/{market_id}/settlement"


@router.get(SETTLEMENT)
def settlement_page(market_id: UUID, visit: Visiting) -> Response:
    return _page(visit, market_id, Pending())


@router.post(SETTLEMENT)
def set_terms(market_id: UUID, visit: Visiting) -> Response:
    """Terms that would post anything, or look like a slip, are shown first, and stored only once that is confirmed."""
    form = visit.form
    pending = Pending()
    with form.catching():
        with visit.db.reading() as tx:
            present = terms_setting.get(tx, visit.caller, market_id)
        # The form has no fields for the other carriers, whose tariffs therefore stay.
        wanted = parse(NewTerms, _typed(form) | present.model_dump(include={"other_tariffs"}))
        if not pending.confirmed(form, wanted):
            with visit.db.transaction() as tx:
                preview = terms_setting.put(tx, visit.caller, market_id, wanted, preview=True)
            if preview.posted or preview.doubts:
                return _page(visit, market_id, pending, preview)
        with visit.db.transaction() as tx:
            terms_setting.put(tx, visit.caller, market_id, wanted)
        return visit.redirect(f"/markets/{market_id}/settlement", "The terms of settlement are saved.")
    return _page(visit, market_id, pending)


def tariff_of(form: Form) -> dict[str, Any] | None:
    sides = {side: form.series(f"tariff.{side}") for side in ("import_price", "export_price")}
    return {side: price for side, price in sides.items() if price is not None} or None


def _typed(form: Form) -> dict[str, Any]:
    return {
        "rule": form.text("rule"),
        "tariff": tariff_of(form),
        "shared_price": form.series("shared_price") if form.text("rule") in KEY_RULES else None,
        "split": form.text("split") or "file",
        "first_day": form.day("first_day").isoformat() if form.text("first_day") else None,
    }


def _page(visit: Visit, market_id: UUID, pending: Pending, preview: TermsReceipt | None = None) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        terms = terms_setting.get(tx, visit.caller, market_id)
    has_connections = mechanism_named(market.mechanism).tariffs is not None
    return visit.page(
        "settlement/terms.html",
        market=market,
        terms=terms,
        has_connections=has_connections,
        pending=pending,
        preview=preview,
    )
