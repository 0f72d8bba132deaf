"""Opens the auctions that schedules call for."""

from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.auctions import open_auction
from app.auctions.tables import Auction
from app.core.database import now
from app.markets.schedule import ONE_DAY, Schedule
from app.markets.tables import Market
from solvers.errors import InvalidInput
from solvers.horizon import day_horizon


def due_markets(tx: Session) -> list[UUID]:
    return list(tx.scalars(select(Market.id).where(Market.next_opens_at <= now(tx))))


def open_due(tx: Session, market_id: UUID) -> None:
    """After downtime this opens every day that was missed. Those whose gate has passed then close as usual."""
    market = tx.get_one(Market, market_id, with_for_update={"key_share": True}, populate_existing=True)
    if market.schedule is None or market.next_delivery_date is None:
        return
    schedule, day, moment = Schedule.model_validate_json(market.schedule), market.next_delivery_date, now(tx)
    market.schedule_problem = None
    while schedule.opening(day, market.timezone) <= moment:
        taken = select(Auction.id).where(Auction.market_id == market.id, Auction.delivery_date == day)
        if tx.scalar(taken.limit(1)) is None:
            try:
                horizon = day_horizon(day, market.timezone, market.slot_minutes)
                open_auction(tx, None, market, horizon, schedule.gate(day, market.timezone))
            except InvalidInput as error:
                market.schedule_problem = f"the auction for {day} cannot open: {error}"
                break
        day += ONE_DAY
    market.next_delivery_date, market.next_opens_at = day, schedule.opening(day, market.timezone)
