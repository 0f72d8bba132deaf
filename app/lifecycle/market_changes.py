"""Changes a market's settings, and says which open auctions still have others, or includes them."""

import json
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import AuditEvent
from app.auctions.access import locked_auction
from app.auctions.tables import Auction
from app.bidding import changed_terms
from app.core.database import now
from app.core.views import View
from app.feeds.bindings import lock_feeds
from app.feeds.filling import parsed_config
from app.lifecycle.configuring import set_config, unfed_config
from app.markets import markets
from app.markets.differences import price_doubts
from app.markets.markets import MarketChange, MarketView
from app.markets.members import visible_market
from app.markets.schedule import Schedule
from app.markets.tables import Market
from app.markets.wall_clock import lay_onto
from solvers.errors import InvalidInput

OWN_CONFIG = "it was given a config of its own; change it on the auction"
GATE_PASSED = "its gate has passed, or would then lie in the past"


class UnreachedAuction(View):
    id: UUID
    delivery_date: date
    problem: str | None
    """Why `include_open_auctions` does not reach it either."""


class ChangedMarket(MarketView):
    open_auctions_changed: list[date]
    """Their delivery dates."""
    open_auctions_not_reached: list[UnreachedAuction]
    doubts: list[str]
    """Prices that are far from what they were. They are among the warnings too."""
    warnings: list[str]


@dataclass(frozen=True)
class _Lag:
    """What an open auction would get from its market, where that is not what it has."""

    auction: Auction
    config: dict[str, Any] | None
    gate_closes_at: datetime | None
    problem: str | None


def change(tx: Session, caller: Caller, market_id: UUID, wanted: MarketChange, preview: bool = False) -> ChangedMarket:
    before = markets.get(tx, caller, market_id)
    after = markets.change(tx, caller, market_id, wanted)
    market = tx.get_one(Market, market_id)
    changed = []
    warnings = []
    if wanted.include_open_auctions:
        lock_feeds(tx, market.id)
        for auction in [locked_auction(tx, one.id) for one in _open_auctions(tx, market)]:
            if auction.state == "open" and (lag := _lag(tx, auction)) and not lag.problem:
                _catch_up(tx, caller, lag)
                changed.append(auction.delivery_date)
                warnings += changed_terms.for_operator(tx, auction)
    is_concerned = wanted.include_open_auctions or wanted.config is not None or wanted.schedule is not None
    left = not_reached(tx, caller, market_id) if is_concerned else []
    warnings += [
        f"this does not reach the open auction for {one.delivery_date}: "
        + (one.problem or "it keeps the earlier settings, unless you include the open auctions")
        for one in left
    ]
    doubts = price_doubts(before.config, after.config)
    if preview:
        tx.rollback()
    return ChangedMarket(
        **dict(after),
        open_auctions_changed=sorted(changed),
        open_auctions_not_reached=left,
        doubts=doubts,
        warnings=[*doubts, *warnings],
    )


def not_reached(tx: Session, caller: Caller, market_id: UUID) -> list[UnreachedAuction]:
    """The open auctions whose config or scheduled gate is not the one that the market would give them now."""
    require_operator(caller)
    lags = filter(None, (_lag(tx, one) for one in _open_auctions(tx, visible_market(tx, caller, market_id))))
    found = [
        UnreachedAuction(id=lag.auction.id, delivery_date=lag.auction.delivery_date, problem=lag.problem)
        for lag in lags
    ]
    return sorted(found, key=lambda one: one.delivery_date)


def _open_auctions(tx: Session, market: Market) -> list[Auction]:
    return list(tx.scalars(select(Auction).filter_by(market_id=market.id, state="open").order_by(Auction.id)))


def _lag(tx: Session, auction: Auction) -> _Lag | None:
    market = auction.market
    try:
        config = parsed_config(market, auction.horizon, lay_onto(json.loads(market.config), auction.horizon)).document()
    except InvalidInput as error:
        return _Lag(auction, None, None, f"the market's config does not fit its slots: {error}")
    gate = _scheduled_gate(tx, auction) or auction.gate_closes_at
    has_config = config == unfed_config(auction)
    if has_config and gate == auction.gate_closes_at:
        return None
    problem = None
    if min(gate, auction.gate_closes_at) <= now(tx):
        problem = GATE_PASSED
    elif not has_config and auction.own_fields is not None:
        problem = OWN_CONFIG
    return _Lag(auction, None if has_config else config, None if gate == auction.gate_closes_at else gate, problem)


def _scheduled_gate(tx: Session, auction: Auction) -> datetime | None:
    """None where an operator chose the gate."""
    events = select(AuditEvent).where(AuditEvent.subject_id == auction.id, AuditEvent.actor_id.is_not(None))
    by_hand = any(
        one.action == "auction.opened" or "gate_closes_at" in json.loads(one.details) for one in tx.scalars(events)
    )
    market = auction.market
    if by_hand or market.schedule is None:
        return None
    return Schedule.model_validate_json(market.schedule).gate(auction.delivery_date, market.timezone)


def _catch_up(tx: Session, caller: Caller, lag: _Lag) -> None:
    if lag.config is not None:
        set_config(tx, lag.auction, lag.config)
    lag.auction.gate_closes_at = lag.gate_closes_at or lag.auction.gate_closes_at
    audit.record(tx, caller, "auction.followed_market", lag.auction.id, terms_sha256=lag.auction.config_sha256)
