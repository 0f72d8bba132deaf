"""Brings the ledger up to the latest readings. Settling twice posts nothing the second time."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from app.accounts.tables import Participant
from app.auctions.tables import Auction
from app.billing import ledger, period
from app.billing.imbalance import Imbalance, assess
from app.billing.tables import Settlement
from app.core.database import now
from app.core.locks import lock, lock_all
from app.markets.tables import Market
from app.metering.tables import MeterUpload, Reading


def lock_market(tx: Session, market_id: UUID) -> None:
    """Locks all of a market's settlement.

    Held by whoever changes awards or prices, so that no upload can miss the change and be missed by it.
    """
    lock(tx, f"settlement {market_id}")


def lock_member(tx: Session, market_id: UUID, participant_id: UUID) -> None:
    lock_all(tx, [f"settlement {market_id} {participant_id}"], shared=f"settlement {market_id}")


def post(tx: Session, participant: Participant, imbalances: Iterable[Imbalance]) -> None:
    """Stores each imbalance that has changed, and posts its step from the last one."""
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
    tx.flush()


def settle_published(tx: Session, auction: Auction) -> None:
    """Settles the readings that came before an auction's result. The caller holds `lock_market`."""
    market = auction.market
    end = auction.starts_at + auction.slots * timedelta(minutes=market.slot_minutes)
    # An award also takes its day out of the baselines of later days.
    _settle(tx, market, auction.starts_at, end + period.memory(market) if period.awards_reductions(market) else end)


def settle_market(tx: Session, market: Market) -> None:
    """Settles the readings that came before the market's prices. The caller holds `lock_market`."""
    span = select(func.min(Reading.starts_at), func.max(Reading.starts_at)).where(Reading.market_id == market.id)
    first, last = tx.execute(span).one()
    if first is not None:
        _settle(tx, market, first, last + timedelta(minutes=market.slot_minutes))


def _settle(tx: Session, market: Market, start: datetime, end: datetime) -> None:
    uploaded = select(MeterUpload.participant_id).where(MeterUpload.market_id == market.id)
    has_readings = exists().where(
        Reading.market_id == market.id,
        Reading.participant_id == Participant.id,
        Reading.starts_at >= start,
        Reading.starts_at < end,
    )
    metered = select(Participant).where(Participant.id.in_(uploaded), has_readings).order_by(Participant.name)
    if participants := tx.scalars(metered).all():
        found = period.load(tx, market, start, end)
        for participant in participants:
            post(tx, participant, assess(tx, found, participant.id))
