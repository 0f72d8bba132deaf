"""Brings the ledger up to the latest readings. Settling twice posts nothing the second time."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.tables import Participant
from app.auctions.tables import Auction
from app.billing import day_bills, day_posting, ledger, period
from app.billing.day_bills import Books
from app.billing.day_posting import Posted
from app.billing.day_records import DaySummary, is_latest_revision
from app.billing.imbalance import Imbalance, assess
from app.billing.tables import SettledDay, Settlement
from app.core.database import now
from app.core.locks import lock
from app.markets.schedule import ONE_DAY
from app.markets.tables import Market
from app.metering import stored
from app.metering.days import days_of, each_day, midnight
from app.metering.meter import BASELINE_WINDOW_DAYS
from app.metering.tables import DailyReadings
from solvers.limits import MOST_SLOTS


def lock_market(tx: Session, market_id: UUID) -> None:
    """Locks all of a market's settlement.

    Held by whoever changes readings, awards, prices, terms or metering points, so that no change can miss another.
    """
    lock(tx, f"settlement {market_id}")


def settle_days(
    tx: Session, market: Market, days: Collection[date], participant_ids: Collection[UUID] | None = None
) -> list[Posted]:
    """Settles all that a change on these days bears on, each day under its own rule. The caller holds `lock_market`.

    Where only some members' readings changed, `participant_ids` spares the others' imbalances a second look.
    """
    if not days:
        return []
    books = day_bills.books_of(tx, market)
    first_day = min(days)
    last_day = max(days)
    if period.awards_reductions(market):
        # A reading or an award also changes the baselines of later days.
        last_day += timedelta(days=BASELINE_WINDOW_DAYS)
        days = stored.days_with_readings(tx, market.id, first_day, last_day)
    posted = []
    if books.terms.ever_settles_whole_days:
        for day in sorted(days):
            posted += day_posting.settle(tx, books, day)
    start = midnight(market, first_day)
    end = midnight(market, last_day + ONE_DAY)
    if _may_have_imbalances(tx, books, first_day, last_day):
        stretch = period.load(tx, market, start, end)
        for participant in _metered(tx, books, first_day, last_day, participant_ids) if stretch.owned else ():
            posted += _post_imbalances(tx, participant, assess(tx, stretch, participant.id))
    return posted


def settle_published(tx: Session, auction: Auction) -> None:
    """Settles the readings that came before an auction's result. The caller holds `lock_market`."""
    market = auction.market
    end = auction.starts_at + auction.slots * timedelta(minutes=market.slot_minutes)
    settle_days(tx, market, list(each_day(*days_of(market, auction.starts_at, end))))


def settle_market(tx: Session, market: Market, first_day: date | None = None) -> list[Posted]:
    """Settles every day that has readings, or those from `first_day` on. The caller holds `lock_market`."""
    return settle_days(tx, market, stored.days_with_readings(tx, market.id, first_day or date.min))


def settle_waiting(tx: Session, market: Market) -> None:
    """Settles the days that wait for a tariff, after a change that may have brought one."""
    lock_market(tx, market.id)
    found = tx.execute(
        select(SettledDay.day, SettledDay.summary).filter_by(market_id=market.id).where(is_latest_revision())
    )
    waiting = [
        day
        for day, summary in found
        if any(day_bills.NO_TARIFF in one for one in DaySummary.model_validate_json(summary).warnings)
    ]
    settle_days(tx, market, waiting, participant_ids=())


def _may_have_imbalances(tx: Session, books: Books, first_day: date, last_day: date) -> bool:
    """Whether any of the days is under that rule now, or was settled under it before."""
    if not all(books.terms.on(day).settles_whole_days for day in each_day(first_day, last_day)):
        return True
    earlier = select(Settlement.revision).join(Auction).where(Auction.market_id == books.market.id)
    earliest_day = first_day - MOST_SLOTS * timedelta(minutes=books.market.slot_minutes) - ONE_DAY
    return tx.scalar(earlier.where(Auction.delivery_date.between(earliest_day, last_day)).limit(1)) is not None


def _metered(
    tx: Session, books: Books, first_day: date, last_day: date, only: Collection[UUID] | None
) -> Sequence[Participant]:
    """Those asked for, or else all whose readings these days may have."""
    if only is None:
        uploaded = select(DailyReadings.participant_id).filter_by(market_id=books.market.id).distinct()
        only = set(tx.scalars(uploaded.where(DailyReadings.day.between(first_day, last_day))))
        if only:
            only |= {tenure.participant_id for tenure in books.tenures}
    return tx.scalars(select(Participant).where(Participant.id.in_(only)).order_by(Participant.name)).all()


def _post_imbalances(tx: Session, participant: Participant, imbalances: Iterable[Imbalance]) -> list[Posted]:
    """Stores each imbalance that has changed, and posts its step from the last one."""
    posted = []
    for one in imbalances:
        # A first settlement is kept even where it comes to nothing, since it fixes the prices.
        if not one.due_minor and (one.last or not one.any_settled):
            continue
        auction_id = one.delivery.auction_id
        revision = one.last.revision + 1 if one.last else 1
        tx.add(
            Settlement(
                participant_id=participant.id,
                auction_id=auction_id,
                carrier=one.carrier,
                revision=revision,
                prices_version=one.prices_version,
                total_minor=one.total_minor,
                settled_at=now(tx),
            )
        )
        if one.due_minor:
            own = ledger.participant_line(participant.id, participant.name, one.due_minor)
            reference = f"imbalance {participant.id} {one.carrier} {revision}"
            ledger.post(tx, auction_id, one.kind, reference, [own, ledger.Line(ledger.SURPLUS, -one.due_minor)])
            posted.append(Posted(participant.id, one.delivery.day, auction_id, one.carrier, one.kind, one.due_minor))
    tx.flush()
    return posted
