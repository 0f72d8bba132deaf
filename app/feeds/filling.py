"""Fills a config's series from the market's feeds."""

import json
from typing import Any

from sqlalchemy.orm import Session

from app.auctions.gaps import Gap
from app.feeds.fields import market_places, put_at, series_places, value_at
from app.feeds.gaps import gap_in, values_on
from app.feeds.tables import Binding
from app.markets.tables import Market
from solvers.cases import parse_terms
from solvers.documents import canonical
from solvers.errors import InvalidInput
from solvers.fields import Model
from solvers.horizon import Horizon
from solvers.registry import mechanism_named

# Enough to keep every digit of a tariff, and few enough to drop the noise of adding floats.
DECIMALS = 12


def fed_config(
    tx: Session, market: Market, horizon: Horizon, unfed: str, bindings: list[Binding]
) -> tuple[str, list[Gap]]:
    """The config's text with the feeds' values in it, and what the feeds lack."""
    config = json.loads(unfed)
    places = series_places(parsed_config(market, horizon, config))
    gaps = [_unplaced(market, horizon, binding) for binding in bindings if binding.field not in places]
    placed = [binding for binding in bindings if binding.field in places]
    for binding in placed:
        values = values_on(tx, binding.feed, horizon)
        own = value_at(config, places[binding.field])
        if gap := gap_in(binding, values, horizon, is_set=own is not None):
            gaps.append(gap)
            if own is None or set(values) == {None}:
                continue
        series = [
            otherwise if value is None else round(value * binding.scale + binding.offset, DECIMALS)
            for value, otherwise in zip(values, horizon.array(own or 0.0).tolist(), strict=True)
        ]
        put_at(config, places[binding.field], series)
    try:
        return canonical(parsed_config(market, horizon, config).document()), gaps
    except InvalidInput as error:
        # Not a refusal: of two feeds that must agree, such as import and export prices, one has to come first.
        unfit = f"the feeds' values for {horizon.start.date()} do not fit, so the auction cannot clear"
        message = f"{unfit} until others are uploaded: {error.problems[0]}"
        return unfed, gaps + [Gap(name, message, True) for name in sorted({one.feed.name for one in placed})]


def _unplaced(market: Market, horizon: Horizon, binding: Binding) -> Gap:
    lack = f"the feed '{binding.feed.name}' is bound to {binding.field}, which"
    if binding.field in market_places(market):
        return Gap(binding.feed.name, f"{lack} the auction for {horizon.start.date()} does not have", False)
    advice = "bind it to another field and remove this binding"
    return Gap(binding.feed.name, f"{lack} the config no longer has; {advice}", binding.when_missing == "fail")


def parsed_config(market: Market, horizon: Horizon, config: dict[str, Any]) -> Model:
    parsed: Model = parse_terms(mechanism_named(market.mechanism), market.currency, horizon, config).config
    return parsed
