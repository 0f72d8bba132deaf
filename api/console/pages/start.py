"""The short way to a cooperative or a campus: a name and a tariff, and no made-up value."""

import numpy as np
from fastapi import Response

from api.console.pages.settlement import tariff_of
from api.console.visits import Visiting, console_router
from app.billing import terms_setting
from app.billing.terms_setting import NewTerms
from app.markets import markets
from app.markets.markets import NewMarket
from solvers.community.drafting import simple_config
from solvers.community.mechanism import MECHANISM
from solvers.errors import invalid
from solvers.horizon import parse
from solvers.settlement.meters import KEY_RULES
from solvers.settlement.models import Tariff

router = console_router(operator_only=True)
# Late enough for tomorrow's spot prices to have been fetched.
SCHEDULE = {"gate_time": "16:00"}
DEAREST_KWH = dict.fromkeys(("EUR", "CHF", "GBP", "USD", "CAD", "AUD", "NZD"), 2.0)


@router.get("/start")
def start_page(visit: Visiting) -> Response:
    return visit.page("start/tariff.html" if visit.form.text("kind") else "start/kinds.html")


@router.post("/start")
def start_market(visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        minutes = form.number("slot_minutes")
        named = {key: form.text(key) for key in ("name", "timezone") if form.text(key)}
        basics = {**named, "mechanism": MECHANISM.name, "currency": form.text("currency").upper(), "config": {}}
        schedule = SCHEDULE if form.text("plans") == "yes" else None
        new = parse(NewMarket, basics | {"slot_minutes": minutes, "schedule": schedule})
        tariff = parse(Tariff, tariff_of(form) or {}, markets.plain_day(new.slot_minutes), at="tariff")
        terms = parse(NewTerms, {"rule": form.text("rule")})
        if schedule and terms.rule in KEY_RULES:
            raise invalid("plans", "needs the rule Pooled; a key shares energy only after delivery")
        if form.vouches_for(_doubts(tariff, new.currency)):
            config = simple_config(tariff.import_price, tariff.export_price)
            with visit.db.transaction() as tx:
                market = markets.create(tx, visit.caller, new.model_copy(update={"config": config}))
                terms_setting.put(tx, visit.caller, market.id, terms)
            return visit.redirect(
                f"/markets/{market.id}/member-list", f"{market.name} is created. Now list its members."
            )
    return visit.page("start/tariff.html")


def _doubts(tariff: Tariff, currency: str) -> list[str]:
    """A new market has no earlier prices to hold these against."""
    charged = float(np.mean(tariff.import_price))
    paid = float(np.mean(tariff.export_price))
    if max(charged, paid) > DEAREST_KWH.get(currency, np.inf):
        return [f"A kWh at {max(charged, paid):g} {currency} is very dear. For 30 cents, write 0.30."]
    return ["The grid would pay more for a kWh than it charges. Are the two prices swapped?"] if paid > charged else []
