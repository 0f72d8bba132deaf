"""Setting and reading a market's imbalance prices."""

import json
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.billing import accounting, price_doubts, settling
from app.billing.imbalance_prices import CarrierPrices, ImbalancePrices, price_history
from app.billing.tables import PriceVersion
from app.core.database import now
from app.core.errors import NotFound
from app.core.views import View
from app.markets import announcing
from app.markets.differences import in_words
from app.markets.members import visible_market
from app.markets.tables import Market
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import Carrier
from solvers.horizon import MINUTES_PER_DAY


class ImbalancePricesView(View):
    version: int
    prices: dict[Carrier, CarrierPrices]
    set_at: datetime
    doubts: list[str] = []  # noqa: RUF012
    """In the answer to a change: prices that are far from the market's own."""
    warnings: list[str] = []  # noqa: RUF012
    """The doubts are among them."""


def put(
    tx: Session, caller: Caller, market_id: UUID, wanted: ImbalancePrices, preview: bool = False
) -> ImbalancePricesView:
    """Stores a new version of a market's imbalance prices. Setting the same prices twice changes nothing."""
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    require_day_prices(market, wanted)
    settling.lock_market(tx, market.id)
    last = _find(tx, market.id, None)
    if last and last.document == canonical(wanted.document()):
        return _view(last)
    doubts = price_doubts.of_imbalance(tx, market, wanted.prices)
    row = add_version(tx, market.id, wanted)
    audit.record(tx, caller, "imbalance_prices.set", market.id, version=row.version, **wanted.document())
    changes = in_words(json.loads(last.document) if last else {}, wanted.document())
    announcing.new_terms(tx, market, "imbalance prices", changes)
    settling.settle_days(tx, market, accounting.days_waiting_for_prices(tx, market))
    shown = _view(row).model_copy(update={"doubts": doubts, "warnings": doubts})
    if preview:
        tx.rollback()
    return shown


def add_version(
    tx: Session, market_id: UUID, prices: ImbalancePrices, first_day: date | None = None, last_day: date | None = None
) -> PriceVersion:
    """The caller holds the market's lock, and settles the days afterwards."""
    version = max(price_history(tx, market_id).versions, default=0) + 1
    days = {"first_day": first_day, "last_day": last_day}
    row = PriceVersion(
        market_id=market_id, version=version, **days, document=canonical(prices.document()), set_at=now(tx)
    )
    tx.add(row)
    tx.flush()
    return row


def require_day_prices(market: Market, wanted: ImbalancePrices) -> None:
    for carrier, prices in wanted.prices.items():
        for side, series in prices:
            require_day_series(market, f"prices.{carrier}.{side}", series)


def get(tx: Session, caller: Caller, market_id: UUID, version: int | None = None) -> ImbalancePricesView:
    row = _find(tx, visible_market(tx, caller, market_id).id, version)
    if row is None:
        raise NotFound("this market has no imbalance prices" + ("" if version is None else f" of version {version}"))
    return _view(row)


def require_day_series(market: Market, field: str, series: float | list[float] | None) -> None:
    per_day = MINUTES_PER_DAY // market.slot_minutes
    if isinstance(series, list) and len(series) != per_day:
        raise invalid(field, f"has {len(series)} values; give one number, or {per_day} for the slots of a 24-hour day")


def _find(tx: Session, market_id: UUID, version: int | None) -> PriceVersion | None:
    query = select(PriceVersion).where(PriceVersion.market_id == market_id)
    query = query.where(PriceVersion.first_day.is_(None) if version is None else PriceVersion.version == version)
    return tx.scalar(query.order_by(PriceVersion.version.desc()).limit(1))


def _view(row: PriceVersion) -> ImbalancePricesView:
    prices = ImbalancePrices.model_validate_json(row.document).prices
    return ImbalancePricesView(version=row.version, prices=prices, set_at=row.set_at)
