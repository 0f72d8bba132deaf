"""Bounds what one member can store as bids, since every version is kept for good."""

from app.bidding.vetting import VettedBid
from app.core.errors import TooMany

ROW_BYTES = 200
FREE_VERSIONS = 2
"""So that even the largest bid can be sent, and mended once."""


def size_bytes(bid: VettedBid | None) -> int:
    return ROW_BYTES + (len(bid.text) if bid else 0)


def require_room(bid: VettedBid, versions: int, stored_bytes: int, allowed_bytes: int, where: str) -> None:
    """An `allowed_bytes` of 0 is no limit."""
    if allowed_bytes and versions >= FREE_VERSIONS and stored_bytes + size_bytes(bid) > allowed_bytes:
        raise TooMany(
            f"your versions {where} would take more than {allowed_bytes / 1e6:g} MB; the last one stands, and you "
            "can still withdraw it"
        )
