"""The operator's forms: a new market, a market's settings, and one auction's config."""

from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.documents.configs import ConfigForm
from api.console.documents.made_up import doubts_about_sample
from api.console.forms import Form
from api.console.visits import Visit, Visiting, console_router
from app.auctions import auctions
from app.auctions.auctions import AuctionDetail
from app.billing import terms_setting
from app.billing.terms_setting import NewTerms
from app.lifecycle import market_changes, repair
from app.lifecycle.repair import AuctionChange
from app.markets import markets
from app.markets.markets import MarketChange, MarketView, NewMarket
from solvers.errors import invalid
from solvers.explain.counts import counted
from solvers.horizon import parse
from solvers.registry import all_mechanisms, mechanism_named

router = console_router(operator_only=True)
SLOT_MINUTES = (5, 10, 15, 20, 30, 60)


@router.get("/markets/new")
def new_market_page(visit: Visiting) -> Response:
    if not visit.form.text("mechanism"):
        return visit.page("settings/mechanisms.html", mechanisms=all_mechanisms())
    config = _new_config(visit.form)
    config.editor.fill(config.sample(_slot_minutes(visit.form, "slot_minutes")))
    return _new_market(visit, config)


@router.post("/markets/new")
def create_market(visit: Visiting) -> Response:
    form = visit.form
    config = _new_config(form)
    before = _slot_minutes(form, "sample_minutes")
    minutes = _slot_minutes(form, "slot_minutes")
    if before != minutes:
        config.resample(before, minutes)
    with form.catching():
        if not config.edited() and not config.rescaled:
            named = {key: form.text(key) for key in ("name", "mechanism", "timezone") if form.text(key)}
            terms = {"currency": config.currency, "slot_minutes": minutes, "schedule": _schedule(form)}
            new = parse(NewMarket, {**named, **terms, "config": config.editor.read()})
            with visit.db.transaction() as tx:
                market = markets.create(tx, visit.caller, new)
                terms_setting.put(
                    tx, visit.caller, market.id, parse(NewTerms, {"rule": form.text("rule") or "imbalance"})
                )
                if form.vouches_for(doubts_about_sample(new.config, config.sample(minutes))):
                    return visit.redirect(f"/markets/{market.id}", f"{market.name} is created. Add its members next.")
                tx.rollback()
    return _new_market(visit, config)


@router.get("/markets/{market_id}/settings")
def settings_page(market_id: UUID, visit: Visiting) -> Response:
    market, config = _market(visit, market_id)
    config.editor.fill(market.config)
    return _settings(visit, market, config)


@router.post("/markets/{market_id}/settings")
def change_settings(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    market, config = _market(visit, market_id)
    with form.catching():
        if not config.edited():
            if not form.text("name"):
                raise invalid("name", "is required")
            wanted = {"name": form.text("name"), "schedule": _schedule(form), "config": config.editor.read()}
            with visit.db.transaction() as tx:
                changed = market_changes.change(tx, visit.caller, market_id, parse(MarketChange, wanted))
                if form.vouches_for(changed.doubts):
                    missed = ", but not for the open auctions below" if changed.open_auctions_not_reached else ""
                    return visit.redirect(f"/markets/{market_id}/settings", f"The settings are saved{missed}.")
                tx.rollback()
    return _settings(visit, market, config)


@router.post("/markets/{market_id}/settings/open-auctions")
def include_open_auctions(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        changed = market_changes.change(tx, visit.caller, market_id, MarketChange(include_open_auctions=True))
    count = len(changed.open_auctions_changed)
    notice = f"The settings now hold for {counted(count, 'more open auction')}. Bidders are shown what changed."
    return visit.redirect(f"/markets/{market_id}/settings", notice)


def _settings(visit: Visit, market: MarketView, config: ConfigForm) -> Response:
    with visit.db.reading() as tx:
        not_reached = market_changes.not_reached(tx, visit.caller, market.id)
    return visit.page("settings/market.html", market=market, not_reached=not_reached, **config.context())


@router.get("/auctions/{auction_id}/config")
def config_page(auction_id: UUID, visit: Visiting) -> Response:
    auction, config = _auction(visit, auction_id)
    if auction.state not in ("open", "failed"):
        return visit.redirect(f"/auctions/{auction_id}", f"The auction is {auction.state}, so its config is fixed.")
    config.editor.fill(auction.config)
    return visit.page("settings/auction.html", auction=auction, **config.context())


@router.post("/auctions/{auction_id}/config")
def change_config(auction_id: UUID, visit: Visiting) -> Response:
    auction, config = _auction(visit, auction_id)
    with visit.form.catching():
        if not config.edited():
            again = visit.form.text("do") == "retry"
            with visit.db.transaction() as tx:
                changed = repair.change(tx, visit.caller, auction_id, AuctionChange(config=config.read_whole()))
                is_sure = visit.form.vouches_for(changed.doubts)
                if not is_sure:
                    tx.rollback()
                elif again:
                    repair.retry(tx, visit.caller, auction_id)
            if is_sure:
                if again:
                    visit.hint("auction", auction_id)
                done = "The config is saved, and the auction runs again." if again else "The config is saved."
                return visit.redirect(f"/auctions/{auction_id}", done)
    return visit.page("settings/auction.html", auction=auction, **config.context())


def _new_config(form: Form) -> ConfigForm:
    return ConfigForm(mechanism_named(form.text("mechanism")), form, form.values.get("currency", "EUR").strip().upper())


def _new_market(visit: Visit, config: ConfigForm) -> Response:
    return visit.page(
        "settings/new.html",
        mechanism=config.mechanism,
        slot_lengths=SLOT_MINUTES,
        slot_minutes=_slot_minutes(visit.form, "slot_minutes"),
        **config.context(),
    )


def _market(visit: Visit, market_id: UUID) -> tuple[MarketView, ConfigForm]:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
    day = markets.plain_day(market.slot_minutes)
    return market, ConfigForm(mechanism_named(market.mechanism), visit.form, market.currency, day)


def _auction(visit: Visit, auction_id: UUID) -> tuple[AuctionDetail, ConfigForm]:
    with visit.db.reading() as tx:
        auction = auctions.get(tx, visit.caller, auction_id)
    return auction, ConfigForm(mechanism_named(auction.mechanism), visit.form, auction.currency, auction.horizon)


def _slot_minutes(form: Form, name: str) -> int:
    if (text := form.values.get(name, "60")) not in map(str, SLOT_MINUTES):
        raise invalid(name, f"must be one of {', '.join(map(str, SLOT_MINUTES))}")
    return int(text)


def _schedule(form: Form) -> dict[str, Any] | None:
    if form.text("scheduled") != "yes":
        return None
    given = {key: form.number(f"schedule.{key}") for key in ("days_ahead", "open_days")}
    typed = {"gate_time": form.text("schedule.gate_time") or None, **given}
    return {key: value for key, value in typed.items() if value is not None}
