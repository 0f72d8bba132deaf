"""Settles a period again at corrected prices. They hold for those days alone, and for every later reading of them."""

from datetime import date
from itertools import groupby
from typing import Annotated
from uuid import UUID, uuid5

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.billing import corrections, price_doubts, price_setting, settling, terms, terms_setting
from app.billing.corrections import CorrectionReceipt
from app.billing.imbalance_prices import CarrierPrices, ImbalancePrices, PriceHistory, price_history
from app.billing.tables import Correction, Posting
from app.billing.terms import DatedTerms, SettlementTerms
from app.core.database import now
from app.markets.members import visible_market
from app.markets.schedule import Day
from app.markets.tables import Market
from app.metering import stored
from app.metering.access import check_days
from app.metering.days import each_day
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import FIRST_FAULT, Carrier, Model, Sentence, Series
from solvers.settlement.meters import KEY_RULES
from solvers.settlement.models import Tariff

PRICE_FIELDS = ("prices", "tariff", "other_tariffs", "shared_price")
NOTHING_CHANGES = "at the prices that the market has now, these days come to what was posted; nothing is stored"
Span = tuple[DatedTerms, date, date]
"""Days in a row under the same terms."""


class Resettlement(Model):
    """With no prices at all, the days are settled at the market's present imbalance prices and feeds."""

    first_day: Day = Field(alias="from")
    last_day: Day = Field(alias="to")
    """Included."""
    reason: Sentence
    """The members whose bills change read this."""
    prices: Annotated[dict[Carrier, CarrierPrices], FIRST_FAULT] | None = None
    """For days under the rule `imbalance`. A carrier that is left out stays as it was settled."""
    tariff: Tariff | None = None
    """Of electricity, for days that are pooled or shared by a key."""
    other_tariffs: Annotated[dict[Carrier, Tariff], FIRST_FAULT] | None = None
    shared_price: Series | None = None
    """For days under a key."""


def settle_again(
    tx: Session, caller: Caller, market_id: UUID, wanted: Resettlement, preview: bool = False
) -> CorrectionReceipt:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    check_days(wanted.first_day, wanted.last_day)
    settling.lock_market(tx, market.id)
    spans = _spans(tx, market, wanted)
    history = price_history(tx, market.id)
    has_none = all(getattr(wanted, field) is None for field in PRICE_FIELDS)
    prices = ImbalancePrices(prices=history.versions.get(history.current, {}) if has_none else wanted.prices or {})
    price_setting.require_day_prices(market, prices)
    corrected = [(_corrected(dated.terms, wanted), first, last) for dated, first, last in spans]
    doubts = price_doubts.of_imbalance(tx, market, wanted.prices or {})
    for new_terms, _, _ in corrected:
        terms_setting.require_day_prices(market, new_terms)
    doubts += price_doubts.of_terms(tx, market, _corrected(SettlementTerms(rule="pro_rata"), wanted))

    request = canonical(wanted.document())
    earlier = tx.scalars(select(Correction).filter_by(market_id=market.id, kind="resettlement", request=request)).all()
    repeat = corrections.view(tx, caller, max(earlier, key=lambda one: one.made_at)) if earlier else None
    has_new_prices = _changes_prices(history, spans, corrected, wanted)
    correction = Correction(
        id=uuid5(market.id, f"{request} {len(earlier)}"),
        market_id=market.id,
        kind="resettlement",
        reason=wanted.reason,
        first_day=wanted.first_day,
        last_day=wanted.last_day,
        request=request,
        made_at=now(tx),
    )

    def post() -> None:
        if prices.prices:
            price_setting.add_version(tx, market.id, prices, wanted.first_day, wanted.last_day)
        for new_terms, first, last in corrected:
            if new_terms.rule != "imbalance":
                terms.add_version(tx, market.id, new_terms, first, last)
        settling.settle_days(tx, market, stored.days_with_readings(tx, market.id, wanted.first_day, wanted.last_day))

    shown = corrections.make(tx, caller, correction, post)
    is_needed = has_new_prices or tx.scalar(select(Posting.id).filter_by(correction_id=correction.id).limit(1))
    if preview or not is_needed:
        tx.rollback()
    if is_needed:
        return corrections.receipt(shown, not preview, doubts=doubts)
    if repeat:
        return corrections.receipt(repeat, repeated=True)
    return corrections.receipt(shown, stored=False, warnings=[NOTHING_CHANGES])


def _spans(tx: Session, market: Market, wanted: Resettlement) -> list[Span]:
    """Refuses a price that none of the days has a use for."""
    timeline = terms.timeline(tx, market.id)
    runs = ((dated, list(days)) for dated, days in groupby(each_day(wanted.first_day, wanted.last_day), timeline.on))
    spans = [(dated, days[0], days[-1]) for dated, days in runs]
    rules = {dated.terms.rule for dated, _, _ in spans}
    uses: dict[str, set[str]] = {"prices": {"imbalance"}, "shared_price": set(KEY_RULES)}
    for field in PRICE_FIELDS:
        if getattr(wanted, field) is not None and not rules & uses.get(field, {"pooled", *KEY_RULES}):
            raise invalid(field, f"has no use on these days, which are settled by {' and '.join(sorted(rules))}")
    if "electricity" in (wanted.other_tariffs or {}):
        raise invalid("other_tariffs.electricity", "belongs in tariff")
    return spans


def _corrected(before: SettlementTerms, wanted: Resettlement) -> SettlementTerms:
    if before.rule == "imbalance":
        return before
    changes: dict[str, object] = {"tariff": wanted.tariff or before.tariff}
    if wanted.other_tariffs:
        changes["other_tariffs"] = (before.other_tariffs or {}) | wanted.other_tariffs
    if wanted.shared_price is not None and before.rule in KEY_RULES:
        changes["shared_price"] = wanted.shared_price
    return before.model_copy(update=changes)


def _changes_prices(
    history: PriceHistory, spans: list[Span], corrected: list[tuple[SettlementTerms, date, date]], wanted: Resettlement
) -> bool:
    """Whether prices are given that some day does not have as its own. They matter for readings still to come."""
    if any(span[0].terms != new[0] for span, new in zip(spans, corrected, strict=True)):
        return True
    return any(
        history.corrected_on(day, carrier) is None or history.on(day)[carrier] != one
        for day in each_day(wanted.first_day, wanted.last_day)
        for carrier, one in (wanted.prices or {}).items()
    )
