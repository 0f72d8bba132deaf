"""The published auctions of a stretch of time, and which of them answers for each slot."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction, PublishedResult, in_force
from app.billing.imbalance_prices import PriceHistory, price_history
from app.billing.tables import LedgerEntry, Posting
from app.billing.terms import timeline
from app.markets.tables import Market
from app.metering.days import day_of
from app.metering.meter import BASELINE_WINDOW_DAYS
from solvers.limits import MOST_SLOTS
from solvers.registry import mechanism_named

LONGEST_DAY = timedelta(hours=26)


@dataclass(frozen=True)
class Delivery:
    auction_id: UUID
    day: date
    start: datetime
    end: datetime
    step: timedelta
    published_at: datetime

    @property
    def slots(self) -> list[datetime]:
        return [self.start + n * self.step for n in range((self.end - self.start) // self.step)]


@dataclass(frozen=True)
class Period:
    market: Market
    owned: dict[Delivery, list[datetime]]
    """The auctions to settle, each with its slots under the rule `imbalance` that no earlier one covers."""
    nearby: list[Delivery]
    """Every auction whose awards bear on those slots."""
    start: datetime
    end: datetime
    """Readings from `start` to here bear on them."""
    prices: PriceHistory


def awards_reductions(market: Market) -> bool:
    return mechanism_named(market.mechanism).awards_reductions


def memory(market: Market) -> timedelta:
    """How long after its slot a reading or an award can change a settlement."""
    return LONGEST_DAY + timedelta(days=BASELINE_WINDOW_DAYS if awards_reductions(market) else 0)


def load(tx: Session, market: Market, start: datetime, end: datetime) -> Period:
    """The period of the published auctions that have a slot between `start` and `end`."""
    wanted = set(published(tx, market, start, end))
    first = min((one.start for one in wanted), default=start) - memory(market)
    last = max((one.end for one in wanted), default=start) + LONGEST_DAY
    nearby = published(tx, market, first, last)
    terms = timeline(tx, market.id)

    def is_imbalance(slot: datetime) -> bool:
        return not (terms.ever_settles_whole_days and terms.on(day_of(market, slot)).settles_whole_days)

    owned = {}
    covered = set[datetime]()
    for one in nearby:
        slots = one.slots
        if one in wanted:
            owned[one] = [slot for slot in slots if slot not in covered and is_imbalance(slot)]
        covered.update(slots)
    in_order = dict(sorted(owned.items(), key=lambda item: item[0].start))
    return Period(market, in_order, nearby, first, last, price_history(tx, market.id))


def published(tx: Session, market: Market, start: datetime, end: datetime) -> list[Delivery]:
    """The published auctions of a stretch of time, in the order of publishing.

    The ledger's ids keep that order even where the clock does not.
    """
    step = timedelta(minutes=market.slot_minutes)
    last_entry = (
        select(func.max(LedgerEntry.id))
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .where(Posting.auction_id == Auction.id, Posting.kind == "clearing")
        .scalar_subquery()
    )
    rows = tx.execute(
        select(Auction.id, Auction.delivery_date, Auction.starts_at, Auction.slots, PublishedResult.published_at)
        .join(PublishedResult, PublishedResult.auction_id == Auction.id)
        .where(Auction.market_id == market.id, Auction.starts_at < end, Auction.starts_at > start - MOST_SLOTS * step)
        .where(in_force(PublishedResult))
        .order_by(last_entry)
    )
    found = (Delivery(key, day, begins, begins + slots * step, step, at) for key, day, begins, slots, at in rows)
    return [one for one in found if one.end > start]
