"""What a bid is made for: one auction, or any 24-hour day of a market."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import visible_auction
from app.auctions.tables import Auction
from app.bidding.vetting import require_role
from app.core.database import Database, now
from app.core.errors import Conflict, Forbidden
from app.markets.markets import plain_day
from app.markets.members import NOT_A_MEMBER, visible_market
from app.markets.tables import Market, Member
from solvers.cases import parse_bid, parse_terms
from solvers.errors import InvalidInput
from solvers.mechanism import Bidder, Mechanism, Terms
from solvers.registry import mechanism_named


@dataclass(frozen=True)
class Target:
    mechanism: Mechanism[Any, Any]
    terms: Terms[Any]
    timezone: str
    bidder: Bidder
    max_kw: float | None
    """The operator's cap on this bidder."""
    any_day: bool
    asked_at: datetime

    def vet(self, document: dict[str, Any]) -> None:
        """So that a draft is refused now for whatever would refuse it when it is sent."""
        self.mechanism.vet(self.terms, parse_bid(self.mechanism, self.terms, document), self.bidder)


def for_auction(db: Database, caller: Caller, auction_id: UUID) -> Target:
    with db.reading() as tx:
        auction = visible_auction(tx, caller, auction_id)
        return _target(tx, caller, auction.market, auction)


def for_market(db: Database, caller: Caller, market_id: UUID) -> Target:
    with db.reading() as tx:
        return _target(tx, caller, visible_market(tx, caller, market_id), None)


def for_standing_bid(db: Database, caller: Caller, market_id: UUID) -> Target:
    """As `for_market`, but a config that fits no plain day is the market's fault and not the bidder's."""
    try:
        return for_market(db, caller, market_id)
    except InvalidInput:
        raise Conflict("this market's config does not cover a 24-hour day, so it takes no standing bids") from None


def _target(tx: Session, caller: Caller, market: Market, auction: Auction | None) -> Target:
    mechanism = mechanism_named(market.mechanism)
    require_role(mechanism, caller.role)
    member = tx.get(Member, (market.id, caller.id))
    if member is None:
        raise Forbidden(NOT_A_MEMBER)
    horizon = auction.horizon if auction else plain_day(market.slot_minutes)
    config = json.loads(auction.config if auction else market.config)
    return Target(
        mechanism=mechanism,
        terms=parse_terms(mechanism, market.currency, horizon, config),
        timezone=market.timezone,
        bidder=Bidder(caller.name, caller.role),
        max_kw=member.max_kw,
        any_day=auction is None,
        asked_at=now(tx),
    )
