"""What the grid charges and pays on a day. NaN stands for a slot without a price.

A slot's price comes from the terms, or else from the config of its auction, or else from the market's default.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.billing.day_awards import laid
from app.billing.imbalance_prices import price_history
from app.billing.period import Delivery
from app.billing.terms import SettlementTerms
from app.feeds.bindings import bindings_of
from app.feeds.filling import fed_config, parsed_config
from app.markets.markets import config_at
from app.markets.tables import Market
from app.metering.days import MarketDay, horizon_of
from solvers.documents import canonical
from solvers.errors import InvalidInput
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon, lay_series
from solvers.registry import mechanism_named

Tariffs = dict[Carrier, tuple[Floats, Floats]]
"""The import and the export price of each carrier."""


def day_series(series: float | list[float], horizon: Horizon) -> Floats:
    """A price for a 24-hour day, laid onto a real one by the wall clock."""
    return horizon.array(lay_series(series, horizon))


def merged(layers: Iterable[Tariffs]) -> Tariffs:
    """For each slot, the prices of the first layer that has any."""
    found: Tariffs = {}
    for layer in layers:
        for carrier, (importing, exporting) in layer.items():
            first = found.get(carrier, (importing, exporting))
            is_open = np.isnan(first[0])
            found[carrier] = np.where(is_open, importing, first[0]), np.where(is_open, exporting, first[1])
    return found


def of_auctions(tx: Session, market: Market, deliveries: Iterable[Delivery]) -> dict[UUID, Tariffs]:
    """By auction, the tariff in its config, on its own slots."""
    tariffs = mechanism_named(market.mechanism).tariffs
    if tariffs is None:
        return {}
    query = select(Auction.id, Auction.starts_at, Auction.slots, Auction.config)
    found = {}
    for auction_id, start, slots, config in tx.execute(
        query.where(Auction.id.in_([one.auction_id for one in deliveries]))
    ):
        horizon = Horizon(start=start, slot_minutes=market.slot_minutes, slots=slots)
        found[auction_id] = tariffs(parsed_config(market, horizon, json.loads(config)), horizon)
    return found


def stated(
    market: Market,
    when: MarketDay,
    terms: SettlementTerms,
    deliveries: Sequence[Delivery],
    by_auction: Mapping[UUID, Tariffs],
) -> Tariffs:
    """The prices in the terms and in the day's auctions. Neither can change."""
    horizon = horizon_of(market, when)
    own = {
        c: (day_series(one.import_price, horizon), day_series(one.export_price, horizon))
        for c, one in terms.tariffs.items()
    }
    layers = [own]
    for delivery in deliveries:
        prices = by_auction.get(delivery.auction_id, {}).items()
        layers.append({c: (laid(i, delivery, when, np.nan), laid(e, delivery, when, np.nan)) for c, (i, e) in prices})
    return merged(layers)


def default(tx: Session, market: Market, when: MarketDay) -> Tariffs:
    """A community's connections with their feeds, and the imbalance prices for any other carrier. Both can change."""
    horizon = horizon_of(market, when)
    prices = price_history(tx, market.id).on(when.day)
    imbalance = {c: (day_series(one.more, horizon), day_series(one.less, horizon)) for c, one in prices.items()}
    return imbalance | _of_connections(tx, market, horizon)


def _of_connections(tx: Session, market: Market, horizon: Horizon) -> Tariffs:
    tariffs = mechanism_named(market.mechanism).tariffs
    if tariffs is None:
        return {}
    unfed = lay_series(json.loads(config_at(tx, market, horizon.start)), horizon)
    try:
        text, gaps = fed_config(tx, market, horizon, canonical(unfed), bindings_of(tx, market.id))
    except InvalidInput:
        # The market's lists need not cover a day. The slots then wait for a tariff, and say so.
        return {}
    found = tariffs(parsed_config(market, horizon, json.loads(text)), horizon)
    if any(gap.blocks for gap in gaps):
        return dict.fromkeys(found, (horizon.array(np.nan), horizon.array(np.nan)))
    return found
