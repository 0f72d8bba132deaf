"""Whose meter, and which days."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import exists, or_, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_self_or_operator
from app.accounts.tables import Participant
from app.auctions.tables import Auction, PublishedEntry
from app.core.errors import NotFound
from app.markets.schedule import ONE_DAY
from app.markets.tables import FormerMember, Market, Member
from app.metering.days import midnight
from app.metering.tables import MeteringPoint, MeterUpload
from solvers.errors import invalid
from solvers.fields import FIRST_YEAR, LAST_YEAR

MOST_DAYS = 366


def metered_member(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID) -> tuple[Market, Participant]:
    """A market and one of its members, for that member or an operator.

    Someone who has left still counts: its last readings come after it has gone.
    """
    require_self_or_operator(caller, participant_id)
    market = tx.get(Market, market_id)
    if market is None:
        raise NotFound("there is no such market")
    known = or_(
        exists().where(Member.market_id == market_id, Member.participant_id == participant_id),
        exists().where(FormerMember.market_id == market_id, FormerMember.participant_id == participant_id),
        exists().where(MeteringPoint.market_id == market_id, MeteringPoint.participant_id == participant_id),
        exists().where(MeterUpload.market_id == market_id, MeterUpload.participant_id == participant_id),
        exists().where(
            Auction.market_id == market_id,
            PublishedEntry.auction_id == Auction.id,
            PublishedEntry.participant_id == participant_id,
        ),
    )
    if not tx.scalar(select(known)):
        raise NotFound("this market has no such member")
    return market, tx.get_one(Participant, participant_id)


def check_days(first_day: date, last_day: date) -> None:
    for field, day in (("from", first_day), ("to", last_day)):
        if not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise invalid(field, f"must lie between the years {FIRST_YEAR} and {LAST_YEAR}")
    if first_day > last_day:
        raise invalid("from", f"{first_day} is after to, {last_day}")
    if (last_day - first_day).days >= MOST_DAYS:
        raise invalid("to", f"a period has at most {MOST_DAYS} days")


def span(market: Market, first_day: date, last_day: date) -> tuple[datetime, datetime]:
    """The start and end in UTC of these days, by the market's clock."""
    check_days(first_day, last_day)
    return midnight(market, first_day), midnight(market, last_day + ONE_DAY)
