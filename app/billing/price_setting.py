"""Setting and reading a market's imbalance prices."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.billing import settling
from app.billing.imbalance_prices import CarrierPrices, ImbalancePrices
from app.billing.tables import PriceVersion
from app.core.database import now
from app.core.errors import NotFound
from app.core.views import View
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


def put(tx: Session, caller: Caller, market_id: UUID, wanted: ImbalancePrices) -> ImbalancePricesView:
    """Stores a new version of a market's imbalance prices. Setting the same prices twice changes nothing."""
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    for carrier, prices in wanted.prices.items():
        for side, series in prices:
            require_day_series(market, f"prices.{carrier}.{side}", series)
    settling.lock_market(tx, market.id)
    last = _find(tx, market.id, None)
    document = canonical(wanted.document())
    if last and last.document == document:
        return _view(last)
    row = PriceVersion(market_id=market.id, version=last.version + 1 if last else 1, document=document, set_at=now(tx))
    tx.add(row)
    tx.flush()
    audit.record(tx, caller, "imbalance_prices.set", market.id, version=row.version, **wanted.document())
    # Only a carrier that had no prices can have readings that wait for them.
    if wanted.prices.keys() - (_view(last).prices if last else {}).keys():
        settling.settle_market(tx, market)
    return _view(row)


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
    if version is not None:
        query = query.where(PriceVersion.version == version)
    return tx.scalar(query.order_by(PriceVersion.version.desc()).limit(1))


def _view(row: PriceVersion) -> ImbalancePricesView:
    prices = ImbalancePrices.model_validate_json(row.document).prices
    return ImbalancePricesView(version=row.version, prices=prices, set_at=row.set_at)
