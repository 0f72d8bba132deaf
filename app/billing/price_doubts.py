"""Notices a price of settlement that is far from all that the market has known."""

import json
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction, PublishedResult, in_force
from app.billing.imbalance_prices import CarrierPrices, price_history
from app.billing.terms import SettlementTerms, timeline
from app.core.doubts import is_far_above
from app.markets.tables import Market
from solvers.fields import Carrier
from solvers.horizon import is_series

RESULTS_LOOKED_BACK = 14
Series = float | list[float]


def of_imbalance(tx: Session, market: Market, prices: Mapping[Carrier, CarrierPrices]) -> list[str]:
    return [
        doubt
        for carrier, one in prices.items()
        for doubt in _doubts(tx, market, carrier, f"prices.{carrier}", more=one.more, less=one.less)
    ]


def of_terms(tx: Session, market: Market, terms: SettlementTerms) -> list[str]:
    doubts = []
    for carrier, tariff in terms.tariffs.items():
        holder = "tariff" if carrier == "electricity" else f"other_tariffs.{carrier}"
        doubts += _doubts(tx, market, carrier, holder, **dict(tariff))
    if terms.shared_price is not None:
        doubts += _doubts(tx, market, "electricity", "", shared_price=terms.shared_price)
    return doubts


def of_new_feed(tx: Session, market: Market, prices: Sequence[float]) -> list[str]:
    """A feed names no carrier, so it is held against the dearest, electricity, and is never too low."""
    return _doubts(tx, market, "electricity", "file", price=_size(list(prices)))


def _doubts(tx: Session, market: Market, carrier: Carrier, holder: str, **prices: Series) -> list[str]:
    """What a member is paid may well be next to nothing, so only what it pays can be too low."""
    known = [size for size in _history(tx, market, carrier) if size]
    if not known:
        return []
    usual = median(known)
    doubts = []
    for name, series in prices.items():
        highest = max(map(abs, series)) if isinstance(series, list) else abs(series)
        is_low = name in ("more", "import_price") and (not highest or is_far_above(usual, highest))
        if is_low or is_far_above(highest, usual):
            doubts.append(
                f"{f'{holder}.{name}'.lstrip('.')} {'is at most' if is_low else 'reaches'} {highest:g} "
                f"{market.currency} per kWh, where this market has known about {usual:.3g}; check for a slipped "
                "decimal point or unit"
            )
    return doubts


def _history(tx: Session, market: Market, carrier: Carrier) -> Iterator[float]:
    """The mean of each price that a kWh has had: in the terms, as an imbalance, in recent results and in the config."""
    for prices in price_history(tx, market.id).versions.values():
        if carrier in prices:
            yield _size(prices[carrier].more)
    for dated in timeline(tx, market.id).versions:
        if tariff := dated.terms.tariffs.get(carrier):
            yield _size(tariff.import_price)
    results = select(PublishedResult.document).join(Auction).where(Auction.market_id == market.id)
    latest = results.where(in_force(PublishedResult)).order_by(Auction.starts_at.desc()).limit(RESULTS_LOOKED_BACK)
    for text in tx.scalars(latest):
        yield _size([price for price in json.loads(text)["prices"].get(carrier, []) if price is not None] or 0.0)
    yield from _import_prices(json.loads(market.config), carrier)


def _import_prices(config: object, carrier: Carrier) -> Iterator[float]:
    if isinstance(config, dict):
        if "import_price" in config and config.get("carrier", "electricity") == carrier:
            yield _size(config["import_price"])
        config = list(config.values())
    if isinstance(config, list) and not is_series(config):
        for part in config:
            yield from _import_prices(part, carrier)


def _size(series: Series) -> float:
    return fmean(map(abs, series)) if isinstance(series, list) else abs(series)
