"""What a draft is made for: one auction, or any 24-hour day of a market."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from app.accounts.caller import Caller
from app.auctions.access import visible_auction
from app.core.database import Database, now
from app.core.errors import Forbidden
from app.markets.members import visible_market
from app.markets.tables import Market
from solvers.cases import parse_bid, parse_terms
from solvers.horizon import MINUTES_PER_DAY, Horizon
from solvers.mechanism import Bidder, Mechanism, Terms
from solvers.registry import mechanism_named


@dataclass(frozen=True)
class Target:
    mechanism: Mechanism[Any, Any]
    terms: Terms[Any]
    timezone: str
    bidder: Bidder
    any_day: bool
    asked_at: datetime

    def vet(self, document: dict[str, Any]) -> None:
        """So that a draft is refused now for whatever would refuse it when it is sent."""
        self.mechanism.vet(self.terms, parse_bid(self.mechanism, self.terms, document), self.bidder)


def for_auction(db: Database, caller: Caller, auction_id: UUID) -> Target:
    with db.reading() as tx:
        auction = visible_auction(tx, caller, auction_id)
        return _target(caller, auction.market, auction.horizon, auction.config, False, now(tx))


def for_market(db: Database, caller: Caller, market_id: UUID) -> Target:
    with db.reading() as tx:
        market = visible_market(tx, caller, market_id)
        minutes = market.slot_minutes
        day = Horizon(start=datetime(2000, 1, 1, tzinfo=UTC), slot_minutes=minutes, slots=MINUTES_PER_DAY // minutes)
        return _target(caller, market, day, market.config, True, now(tx))


def _target(caller: Caller, market: Market, horizon: Horizon, config: str, any_day: bool, moment: datetime) -> Target:
    mechanism = mechanism_named(market.mechanism)
    if caller.role not in mechanism.roles:
        raise Forbidden(f"this market takes bids from {' and '.join(sorted(mechanism.roles))}, not from {caller.role}")
    terms = parse_terms(mechanism, market.currency, horizon, json.loads(config))
    return Target(mechanism, terms, market.timezone, Bidder(caller.name, caller.role), any_day, moment)
