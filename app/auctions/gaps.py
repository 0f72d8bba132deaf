"""What the feeds lack for an auction. Gaps are kept on the auction, so that lists need no query for them."""

import json
from dataclasses import dataclass

from app.auctions.tables import Auction


@dataclass(frozen=True)
class Gap:
    feed: str
    message: str
    blocks: bool
    """The auction must not clear."""


def gaps_of(auction: Auction) -> list[Gap]:
    return [Gap(**gap) for gap in json.loads(auction.feed_gaps or "[]")]


def warnings_of(auction: Auction, only_blocking: bool = False) -> list[str]:
    return list(dict.fromkeys(gap.message for gap in gaps_of(auction) if gap.blocks or not only_blocking))
