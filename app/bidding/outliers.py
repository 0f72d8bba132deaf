"""Notices a bid that is far from its bidder's recent ones, as after a slipped decimal point or unit."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any
from uuid import UUID

from sqlalchemy import Select, bindparam, literal_column, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, is_readable
from app.auctions.tables import Auction
from app.bidding.tables import BidVersion
from app.core.columns import UtcTime
from solvers.mechanism import Measure

OUTLIER_FACTOR = 3
"""Times larger or smaller than the median."""
FEWEST_AUCTIONS = 3
MOST_VERSIONS = 30


def recent_versions(market_id: Any) -> Select[int, UUID, float | None, float | None]:
    """A query for the latest versions of the parameter `bidder`, in other auctions than the parameter `auction`.

    A warning gives their median away, so it leaves out those that are sealed from an access of `granted_at`.
    """
    return (
        select(BidVersion.id, BidVersion.auction_id, BidVersion.peak_kw, BidVersion.price)
        .join(Auction)
        .where(BidVersion.participant_id == bindparam("bidder"), Auction.market_id == market_id)
        .where(BidVersion.auction_id.is_distinct_from(bindparam("auction")))
        .where(
            (Auction.case_revision > 0) | is_readable(BidVersion.received_at, bindparam("granted_at", type_=UtcTime))
        )
        .order_by(BidVersion.id.desc())
        .limit(literal_column(str(MOST_VERSIONS)))
    )


def recent_measures(tx: Session, bidder: Caller, market_id: UUID) -> list[Measure]:
    asked = {"bidder": bidder.id, "granted_at": bidder.granted_at, "auction": None}
    return measures_of(tx.execute(recent_versions(market_id), asked))


def measures_of(versions: Iterable[Sequence[Any]]) -> list[Measure]:
    """The measure of the last version in each auction, unless that is a withdrawal."""
    last = {auction_id: (peak_kw, price) for _, auction_id, peak_kw, price in sorted(map(tuple, versions))}
    return [Measure(peak_kw, price) for peak_kw, price in last.values() if peak_kw is not None]


def unusual(measure: Measure, recent: Sequence[Measure]) -> list[str]:
    """A warning for each figure of a bid that is far from the median of the recent ones, or odd in itself."""
    warnings = list(measure.remarks)
    for what, unit, now, earlier in (
        ("peak", " kW", measure.peak_kw, [m.peak_kw for m in recent]),
        ("mean price", "", measure.price, [m.price for m in recent if m.price is not None]),
    ):
        usual = median(earlier) if len(earlier) >= FEWEST_AUCTIONS else 0
        if usual and now is not None and not usual / OUTLIER_FACTOR <= now <= usual * OUTLIER_FACTOR:
            warnings.append(f"this bid's {what} is {now:.4g}{unit}, but lately yours has been about {usual:.4g}{unit}")
    return warnings
