"""What every notice about an auction shares."""

from datetime import datetime
from zoneinfo import ZoneInfo

from app.accounts.notices.outbox import Message
from app.accounts.notices.tables import Kind
from app.auctions.tables import Auction


def about(auction: Auction, kind: Kind, subject: str, text: str, page: str = "", once: str | None = None) -> Message:
    """`page` lies below the auction's own. `once` need only be unique within the auction."""
    return Message(
        kind,
        f"{auction.market.name}, {auction.delivery_date}: {subject}",
        text,
        f"/auctions/{auction.id}{page}",
        {"market_id": auction.market_id, "auction_id": auction.id, "delivery_date": auction.delivery_date},
        once and f"{auction.id} {once}",
    )


def clock_time(auction: Auction, moment: datetime) -> str:
    return f"{moment.astimezone(ZoneInfo(auction.market.timezone)):%Y-%m-%d %H:%M %Z}"
