"""Notices a bid that is far from its bidder's recent ones, as after a slipped decimal point or unit."""

from collections.abc import Sequence
from statistics import median
from uuid import UUID

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.bids.tables import BidVersion
from solvers.mechanism import Measure

FAR = 3
"""Times larger or smaller than the median."""
FEWEST_AUCTIONS, MOST_VERSIONS = 3, 30
_RECENT = (
    select(BidVersion.auction_id, BidVersion.peak_kw, BidVersion.price)
    .join(Auction)
    .where(BidVersion.participant_id == bindparam("bidder"), Auction.market_id == bindparam("market"))
    .where(BidVersion.auction_id.is_distinct_from(bindparam("auction")))
    .order_by(BidVersion.id.desc())
    .limit(MOST_VERSIONS)
)


def recent_measures(tx: Session, bidder_id: UUID, market_id: UUID, except_in: UUID | None = None) -> list[Measure]:
    """Of the last version in each auction."""
    rows = tx.connection().execute(_RECENT, {"bidder": bidder_id, "market": market_id, "auction": except_in}).all()
    last = {row.auction_id: row for row in reversed(rows)}
    return [Measure(row.peak_kw, row.price) for row in last.values() if row.peak_kw is not None]


def unusual(measure: Measure, recent: Sequence[Measure]) -> list[str]:
    warnings = []
    for what, unit, now, earlier in (
        ("peak", " kW", measure.peak_kw, [m.peak_kw for m in recent]),
        ("mean price", "", measure.price, [m.price for m in recent if m.price is not None]),
    ):
        usual = median(earlier) if len(earlier) >= FEWEST_AUCTIONS else 0
        if usual and now is not None and not usual / FAR <= now <= usual * FAR:
            warnings.append(f"this bid's {what} is {now:.4g}{unit}, but lately yours has been about {usual:.4g}{unit}")
    return warnings
