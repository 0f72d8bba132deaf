"""A market's meter files, one member's upload with its preview, and the imbalance prices."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.forms import Form
from api.console.pages.members import named_in
from api.console.rendering import money, typed_series
from api.console.uploads import Pending, charts_of, reading_options
from api.console.visits import Visit, Visiting, console_router
from app.billing import member_uploads, price_setting, terms_setting
from app.billing.imbalance_prices import ImbalancePrices
from app.billing.member_uploads import MeterOptions, MeterReceipt
from app.core.errors import NotFound
from app.markets import markets
from app.reports import records
from solvers.errors import invalid
from solvers.fields import CARRIERS
from solvers.horizon import parse
from solvers.registry import mechanism_named

router = console_router(operator_only=True)
METERS = "/markets/{market_id}/meters"
SIDES = ("more", "less")


@router.get(METERS)
def meters_page(market_id: UUID, visit: Visiting) -> Response:
    return _page(visit, market_id, Pending())


@router.post(METERS)
def upload_readings(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    with form.catching():
        content = pending.take(form)
        chosen = {name: form.text(name) for name in ("carrier", "kind", "metering_point") if form.text(name)}
        source = " ".join(["member", form.text("member"), *chosen.values()])
        pending.recall(visit, market_id, source)
        is_allowed = form.text("allow_duplicate") == "yes"
        options = parse(MeterOptions, {**chosen, **reading_options(form), "allow_duplicate": is_allowed})
        confirmed = pending.confirmed(form, options, form.text("member"))
        with visit.db.reading() as tx:
            member_id = named_in(tx, visit, "member")
        try:
            receipt = member_uploads.upload(
                visit.db, visit.caller, market_id, member_id, content, options, not confirmed
            )
        except NotFound as error:
            raise invalid("member", str(error)) from None
        if not confirmed:
            return _page(visit, market_id, pending, (options, receipt))
        pending.remember(visit, market_id, source, options)
        stored = "are stored" if receipt.version else "were stored already"
        posted = f"{money(receipt.amount, receipt.currency)} is posted" if receipt.postings else "Nothing is posted"
        return visit.redirect(
            f"/markets/{market_id}/meters", f"The readings of {form.text('member')} {stored}. {posted}."
        )
    return _page(visit, market_id, pending)


@router.post(METERS + "/prices")
def set_prices(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        typed = {carrier: prices_of(form, carrier) for carrier in CARRIERS}
        wanted = parse(ImbalancePrices, {"prices": {carrier: sides for carrier, sides in typed.items() if sides}})
        with visit.db.transaction() as tx:
            is_sure = form.vouches_for(price_setting.put(tx, visit.caller, market_id, wanted).doubts)
            if not is_sure:
                tx.rollback()
        if is_sure:
            return visit.redirect(f"/markets/{market_id}/meters", "The imbalance prices are saved.")
    return meters_page(market_id, visit)


def prices_of(form: Form, carrier: str) -> dict[str, Any]:
    return {side: price for side in SIDES if (price := form.series(f"prices.{carrier}.{side}")) is not None}


def _page(
    visit: Visit, market_id: UUID, pending: Pending, tried: tuple[MeterOptions, MeterReceipt] | None = None
) -> Response:
    prices = None
    preview = None
    charts = []
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        files = records.meter_files(tx, visit.caller, market_id, visit.paging)
        terms = terms_setting.get(tx, visit.caller, market_id)
        with suppress(NotFound):
            prices = price_setting.get(tx, visit.caller, market_id)
    if tried:
        options, preview = tried
        series = member_uploads.read(pending.content, market.timezone, market.slot_minutes, options)
        charts = charts_of(series, market, options.kind.capitalize(), "kWh", daily_sum=True)
    saved = {
        f"prices.{carrier}.{side}": typed_series(price)
        for carrier, sides in (prices.prices if prices else {}).items()
        for side, price in sides
    }
    return visit.page(
        "meters/meters.html",
        market=market,
        files=files,
        terms=terms,
        prices=prices,
        saved=saved,
        carriers=CARRIERS,
        has_baselines=mechanism_named(market.mechanism).awards_reductions,
        pending=pending,
        preview=preview,
        pictures=charts,
    )
