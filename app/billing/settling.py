"""Brings the ledger up to the latest readings. Settling twice posts nothing the second time."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.tables import Participant
from app.auctions.tables import Auction
from app.billing import accounting, day_bills, day_posting, day_records, ledger, period
from app.billing.day_bills import Books
from app.billing.day_posting import Posted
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
from solvers.fields import Carrier
from solvers.limits import MOST_SLOTS

DAYS_PER_SWEEP = 2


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
    whole_days = {day for day in days if books.terms.on(day).settles_whole_days}
    if books.terms.ever_settles_whole_days:
        for day in sorted(days):
            posted += day_posting.settle(tx, books, day)
    accounting.keep(tx, market, whole_days, None, accounting.find(tx, market, _incomplete(tx, market, whole_days)))
    if _may_have_imbalances(tx, books, first_day, last_day):
        stretch = period.load(tx, market, midnight(market, first_day), midnight(market, last_day + ONE_DAY))
        other_days = set(days) - whole_days
        found = []
        for participant in _metered(tx, books, first_day, last_day, participant_ids):
            imbalances = assess(tx, stretch, participant.id)
            posted += _post_imbalances(tx, participant, imbalances)
            found += accounting.find(tx, market, other_days, [participant.id], {participant.id: imbalances})
        accounting.keep(tx, market, other_days, participant_ids, found)
    return posted


def settle_auction(tx: Session, auction: Auction) -> None:
    """Settles the days of an auction whose state has changed. The caller holds `lock_market`."""
    market = auction.market
    settle_days(tx, market, list(each_day(*days_of(market, auction.starts_at, auction.ends_at))))


def settle_read_days(tx: Session, auction: Auction) -> None:
    """For an auction that opens or is cancelled, which changes what its days wait for. Takes the lock itself."""
    lock_market(tx, auction.market_id)
    days = days_of(auction.market, auction.starts_at, auction.ends_at)
    settle_days(tx, auction.market, stored.days_with_readings(tx, auction.market_id, *days))


def take_back(tx: Session, auction: Auction) -> None:
    """Posts the opposite of every imbalance that was settled against an auction. The caller holds `lock_market`."""
    rows = select(Settlement, Participant).join(Participant).where(Settlement.auction_id == auction.id)
    latest = {
        (row.participant_id, row.carrier): (row, who) for row, who in tx.execute(rows.order_by(Settlement.revision))
    }
    for last, participant in latest.values():
        if last.prices_version:
            _store_revision(tx, participant, auction.id, last.carrier, last, prices_version=0, total_minor=0)


def settle_market(tx: Session, market: Market, first_day: date | None = None) -> list[Posted]:
    """Settles every day that has readings, or those from `first_day` on. The caller holds `lock_market`."""
    return settle_days(tx, market, stored.days_with_readings(tx, market.id, first_day or date.min))


def settle_waiting(tx: Session, market: Market) -> None:
    """Settles the days that wait for a tariff, after a change that may have brought one."""
    lock_market(tx, market.id)
    waiting = [
        day
        for day, summary in day_records.summaries(tx, market.id).items()
        if any(day_bills.NO_TARIFF in warning for warning in summary.warnings)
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
        # A settlement is kept even where it comes to nothing, since it fixes the prices.
        has_its_prices = one.last is not None and one.last.prices_version == one.prices_version
        if not one.due_minor and (has_its_prices or not one.any_settled):
            continue
        auction_id = one.delivery.auction_id
        _store_revision(tx, participant, auction_id, one.carrier, one.last, one.prices_version, one.total_minor)
        if one.due_minor:
            posted.append(Posted(participant.id, one.delivery.day, auction_id, one.carrier, one.kind, one.due_minor))
    tx.flush()
    return posted


def _store_revision(
    tx: Session,
    participant: Participant,
    auction_id: UUID,
    carrier: Carrier,
    last: Settlement | None,
    prices_version: int,
    total_minor: int,
) -> None:
    revision = last.revision + 1 if last else 1
    key = {"participant_id": participant.id, "auction_id": auction_id, "carrier": carrier, "revision": revision}
    tx.add(Settlement(**key, prices_version=prices_version, total_minor=total_minor, settled_at=now(tx)))
    if step_minor := total_minor - (last.total_minor if last else 0):
        lines = [
            ledger.participant_line(participant.id, participant.name, step_minor),
            ledger.Line(ledger.SURPLUS, -step_minor),
        ]
        reference = f"imbalance {participant.id} {carrier} {revision}"
        ledger.post(tx, auction_id, "correction" if last else "imbalance", reference, lines)


def _incomplete(tx: Session, market: Market, days: Collection[date]) -> set[date]:
    """Those of the days that are not billed, or on which someone waits."""
    if not days:
        return set()
    billed = day_records.summaries(
        tx, market.id, SettledDay.is_billed.is_(True), SettledDay.day.between(min(days), max(days))
    )
    return set(days) - {day for day, summary in billed.items() if not summary.waiting_members}


def due_markets(tx: Session) -> list[UUID]:
    return list(tx.scalars(select(Market.id).where(Market.unaccounted_from.is_not(None))))


def account_some(tx: Session, market_id: UUID) -> None:
    """Looks through a few more days of readings that an earlier version stored, for unsettled energy. Posts nothing."""
    lock_market(tx, market_id)
    market = tx.get_one(Market, market_id, populate_existing=True)
    if market.unaccounted_from is None:
        return
    left = stored.days_with_readings(tx, market_id, market.unaccounted_from)
    days = left[:DAYS_PER_SWEEP]
    accounting.keep(tx, market, days, None, accounting.find(tx, market, days))
    market.unaccounted_from = next(iter(left[DAYS_PER_SWEEP:]), None)
