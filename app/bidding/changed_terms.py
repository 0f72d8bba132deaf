"""What is different in the terms since a bid was given."""

import json

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction, ReplacedTerms
from app.bidding.tables import BidVersion, StandingVersion, is_latest
from app.markets.differences import in_words
from app.markets.tables import Market, ReplacedConfig
from solvers.documents import sha256


def keep_replaced(tx: Session, auction: Auction) -> None:
    """Keeps the config that an auction is about to lose, if a bid was given under it."""
    given = select(BidVersion.id).filter_by(auction_id=auction.id, terms_sha256=auction.config_sha256).limit(1)
    if tx.scalar(given) and tx.get(ReplacedTerms, (auction.id, auction.config_sha256)) is None:
        tx.add(ReplacedTerms(auction_id=auction.id, sha256=auction.config_sha256, config=auction.config))


def of_bid(tx: Session, auction: Auction, terms_sha256: str | None) -> list[str]:
    if terms_sha256 in (None, auction.config_sha256):
        return []
    before = tx.get_one(ReplacedTerms, (auction.id, terms_sha256)).config
    return in_words(json.loads(before), json.loads(auction.config))


def of_standing_bid(tx: Session, version: StandingVersion) -> list[str]:
    config = tx.get_one(Market, version.market_id).config
    if version.terms_sha256 in (None, sha256(config)):
        return []
    replaced = tx.scalars(
        select(ReplacedConfig.config).filter_by(market_id=version.market_id).order_by(ReplacedConfig.id.desc())
    )
    before = next(text for text in replaced.all() if sha256(text) == version.terms_sha256)
    return in_words(json.loads(before), json.loads(config))


def for_operator(tx: Session, auction: Auction) -> list[str]:
    """A warning, if bids stand that were given under other terms."""
    earlier = select(func.count()).where(
        BidVersion.auction_id == auction.id, BidVersion.sha256.is_not(None), is_latest()
    )
    count = tx.scalar(earlier.where(BidVersion.terms_sha256 != auction.config_sha256))
    if not count:
        return []
    stand = "1 bid was" if count == 1 else f"{count} bids were"
    return [f"{stand} given under other terms than {auction.delivery_date} now has; each bidder is shown what changed"]
