"""Who may read what of a bid: its owner everything, the operator only that it is there."""

import json
from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.auctions.access import visible_auction
from app.auctions.results import NamedEntry, entry_of
from app.auctions.tables import Exclusion
from app.bidding import changed_terms
from app.bidding.bids import NO_BID, SEALED_EARLIER, Receipt, bidders_auction
from app.bidding.tables import BidVersion, is_latest
from app.core.errors import Forbidden, NotFound
from app.core.views import Page, Paging, View, paged


class StoredBid(Receipt):
    bid: dict[str, Any]
    standing_version: int | None
    """Set where this is the caller's standing bid, laid onto the auction's slots."""
    excluded_because: str | None
    """The operator's reason, if the bid was left out after a failed run."""
    made_by: Literal["bidder", "manager", "standing_bid", "platform"] = "bidder"
    manager: str | None = None
    made_from: list[str] = []  # noqa: RUF012
    """How the platform worked it out from the caller's site."""
    terms_changed: list[str] = []  # noqa: RUF012
    """What is different in the auction's config since this version was stored."""


class BidderView(View):
    participant_id: UUID
    name: str
    version: int
    received_at: datetime
    excluded_because: str | None


def own_bid(tx: Session, caller: Caller, auction_id: UUID) -> StoredBid:
    auction = bidders_auction(tx, caller, auction_id)
    latest = tx.scalar(_own_versions(caller, auction_id).where(is_latest()))
    if latest is None or latest.document is None:
        raise NotFound(NO_BID)
    # The platform's bid rests on nothing that is secret from the operator.
    if not (auction.case_revision or latest.site_version or caller.may_read_sealed(latest.received_at)):
        raise Forbidden(SEALED_EARLIER)
    exclusion = tx.get(Exclusion, (auction_id, caller.id))
    return StoredBid(
        **dict(Receipt.model_validate(latest)),
        bid=json.loads(latest.document),
        standing_version=latest.standing_version,
        excluded_because=exclusion.reason if exclusion else None,
        made_by=_maker(latest),
        manager=latest.manager,
        made_from=json.loads(latest.made_from or "[]"),
        terms_changed=changed_terms.of_bid(tx, auction, latest.terms_sha256),
    )


def _maker(version: BidVersion) -> str:
    if version.site_version:
        return "platform"
    if version.standing_version:
        return "standing_bid"
    return "manager" if version.manager else "bidder"


def own_receipts(tx: Session, caller: Caller, auction_id: UUID, paging: Paging) -> Page[Receipt]:
    query = _own_versions(caller, auction_id)
    if not bidders_auction(tx, caller, auction_id).case_revision:
        # A simple bid can be guessed from its hash, so that is sealed like the bid.
        query = query.where(caller.may_read_sealed(BidVersion.received_at) | BidVersion.site_version.is_not(None))
    return paged(tx, query, [BidVersion.version], paging, Receipt.model_validate, descending=True)


def entry_and_bid(
    tx: Session, caller: Caller, auction_id: UUID, participant_id: UUID, revision: int | None = None
) -> tuple[NamedEntry, dict[str, Any]] | None:
    """A participant's part of a result, with its last bid, if any. None for someone who took no part."""
    entry = entry_of(tx, caller, auction_id, participant_id, revision)
    if entry is None:
        return None
    versions = select(BidVersion.document).filter_by(auction_id=auction_id, participant_id=participant_id)
    return entry, json.loads(tx.scalar(versions.order_by(BidVersion.version.desc()).limit(1)) or "{}")


def list_bidders(tx: Session, caller: Caller, auction_id: UUID, paging: Paging) -> Page[BidderView]:
    """Who has a bid in an auction. The hashes are left out, since a simple bid could be guessed from one."""
    require_operator(caller)
    excluded = (Exclusion.auction_id == BidVersion.auction_id) & (Exclusion.participant_id == Participant.id)
    query = (
        select(Participant.id, Participant.name, BidVersion.version, BidVersion.received_at, Exclusion.reason)
        .join(BidVersion, BidVersion.participant_id == Participant.id)
        .outerjoin(Exclusion, excluded)
        .where(BidVersion.auction_id == visible_auction(tx, caller, auction_id).id)
        .where(is_latest(), BidVersion.sha256.is_not(None))
    )
    return paged(tx, query, [Participant.name], paging, _bidder)


def _bidder(*columns: Any) -> BidderView:
    return BidderView(**dict(zip(BidderView.model_fields, columns, strict=True)))


def _own_versions(caller: Caller, auction_id: UUID) -> Select[BidVersion]:
    return select(BidVersion).where(BidVersion.auction_id == auction_id, BidVersion.participant_id == caller.id)
