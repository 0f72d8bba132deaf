"""Reading auctions."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session, object_session

from app.accounts.caller import Caller, require_operator
from app.auctions.access import visible_auction, visible_auctions
from app.auctions.forewarnings import forewarnings_of
from app.auctions.gaps import warnings_of
from app.auctions.overlaps import rivals
from app.auctions.tables import Auction, FrozenCase, Reversal, State
from app.core.errors import Conflict, NotFound
from app.core.views import Page, Paging, View, paged
from app.markets.members import require_past_or_present_member
from solvers.horizon import Horizon

REVERSED = "the operator reversed the result: "
SECOND_AUCTION = (
    "another auction of this market covers some of the same slots. A bid in each is billed in each, so a standing bid "
    "or a site's bid enters only the first. Cancel that one if this is to take its place"
)


class ProgressView(View):
    step: str
    done: int
    total: int
    """0 where it is not known."""


class AuctionView(View):
    id: UUID
    market_id: UUID
    market_name: str
    mechanism: str
    currency: str
    timezone: str
    state: State
    delivery_date: date
    horizon: Horizon
    gate_closes_at: datetime
    closed_at: datetime | None
    progress: ProgressView | None
    """How far clearing has come, while the state is `clearing`."""
    reason: str | None
    """Why it failed or was cancelled. A failure can name bidders, so only an operator reads it in full."""
    warnings: list[str]
    """What the market's feeds lack for this auction, and what is odd about its terms, such as inverted prices."""
    lacks_feed_values: bool = False


class ReversalView(View):
    case_revision: int
    """Ask for the result or the case with this as `revision`."""
    reason: str
    reversed_at: datetime


class AuctionDetail(AuctionView):
    config: dict[str, Any]
    terms_sha256: str | None = None
    """Of the config. A receipt has the one under which its bid was given."""
    case_revision: int = 0
    """How often it has been put to the solver."""
    reversals: list[ReversalView] = []  # noqa: RUF012
    doubts: list[str] = []  # noqa: RUF012
    """In the answer to a change: prices that are far from what they were. They are among the warnings too."""


def get(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    return detail(visible_auction(tx, caller, auction_id), caller)


def list_auctions(
    tx: Session, caller: Caller, market_id: UUID | None, state: State | None, paging: Paging
) -> Page[AuctionView]:
    """The auctions that the caller may see, the latest delivery first."""
    query = visible_auctions(tx, caller)
    if market_id:
        require_past_or_present_member(tx, caller, market_id)
        query = query.where(Auction.market_id == market_id)
    if state:
        query = query.where(Auction.state == state)
    return paged(tx, query, [Auction.starts_at, Auction.id], paging, lambda a: view(a, caller), descending=True)


def view(auction: Auction, caller: Caller) -> AuctionView:
    market = auction.market
    reason = auction.reason
    if auction.state == "failed" and not caller.is_operator and not (reason or "").startswith(REVERSED):
        reason = "the market could not be cleared; the operator can see why, and can mend it"
    return AuctionView(
        id=auction.id,
        market_id=market.id,
        market_name=market.name,
        mechanism=market.mechanism,
        currency=market.currency,
        timezone=market.timezone,
        state=auction.state,
        delivery_date=auction.delivery_date,
        horizon=auction.horizon,
        gate_closes_at=auction.gate_closes_at,
        closed_at=auction.closed_at,
        progress=json.loads(auction.progress) if auction.progress else None,
        reason=reason,
        warnings=[] if auction.state == "cancelled" else [*warnings_of(auction), *forewarnings_of(auction)],
        lacks_feed_values=auction.state != "cancelled" and bool(warnings_of(auction)),
    )


def detail(auction: Auction, caller: Caller) -> AuctionDetail:
    tx = object_session(auction)
    assert tx
    shown = view(auction, caller)
    reversals = select(Reversal).filter_by(auction_id=auction.id).order_by(Reversal.case_revision)
    has_rival = auction.state == "open" and len(rivals(tx, auction)) > 1
    return AuctionDetail(
        **(dict(shown) | {"warnings": [*shown.warnings, SECOND_AUCTION] if has_rival else shown.warnings}),
        config=json.loads(auction.config),
        terms_sha256=auction.config_sha256,
        case_revision=auction.case_revision,
        reversals=[ReversalView.model_validate(one) for one in tx.scalars(reversals)],
    )


def with_warnings(shown: AuctionDetail, warnings: Sequence[str], doubts: Sequence[str] = ()) -> AuctionDetail:
    return shown.model_copy(update={"warnings": [*doubts, *shown.warnings, *warnings], "doubts": list(doubts)})


def frozen_case(tx: Session, caller: Caller, auction_id: UUID, revision: int | None = None) -> str:
    require_operator(caller)
    auction = visible_auction(tx, caller, auction_id)
    if not auction.case_revision:
        raise Conflict("the bids are sealed: this auction's gate has not been closed")
    case = tx.get(FrozenCase, (auction.id, revision or auction.case_revision))
    if case is None:
        raise NotFound(f"this auction's case has no revision {revision}")
    return case.document
