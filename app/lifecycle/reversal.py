"""Undoes a published auction by posting. Its result stays stored, and the auction is left failed, to be mended."""

from typing import Annotated
from uuid import UUID, uuid5

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.auctions.access import locked_auction, require_state
from app.auctions.auctions import REVERSED
from app.auctions.tables import Auction, Reversal
from app.billing import corrections, ledger, settling
from app.billing.corrections import CorrectionReceipt
from app.billing.tables import Correction, LedgerEntry, Posting
from app.core.database import now
from app.core.errors import Conflict
from app.metering.days import days_of
from solvers.documents import canonical
from solvers.fields import WHOLE, Model, Sentence


class NewReversal(Model):
    reason: Sentence
    """Every member reads this."""
    case_revision: Annotated[int, Field(strict=True, ge=1, le=2**31), WHOLE] | None = None
    """That of the result which is meant. With it, a repeat that comes very late cannot undo the mended result."""


def reverse(
    tx: Session, caller: Caller, auction_id: UUID, wanted: NewReversal, preview: bool = False
) -> CorrectionReceipt:
    """Posts the opposite of an auction's payments and of its settlements. Asking again gets the same answer."""
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    revision = wanted.case_revision or _meant_revision(tx, auction)
    if earlier := tx.get(Correction, correction_id(auction.id, revision)):
        return corrections.receipt(corrections.view(tx, caller, earlier), repeated=True)
    require_state(auction, "be reversed", "published")
    if revision != auction.case_revision:
        raise Conflict(f"the published result is of revision {auction.case_revision}, and not of {revision}")
    settling.lock_market(tx, auction.market_id)
    first_day, last_day = days_of(auction.market, auction.starts_at, auction.ends_at)
    correction = Correction(
        id=correction_id(auction.id, revision),
        market_id=auction.market_id,
        auction_id=auction.id,
        kind="reversal",
        reason=wanted.reason,
        first_day=first_day,
        last_day=last_day,
        request=canonical({"reason": wanted.reason, "case_revision": revision}),
        made_at=now(tx),
    )
    shown = corrections.make(tx, caller, correction, lambda: _undo(tx, auction, correction))
    if preview:
        tx.rollback()
    return corrections.receipt(shown, not preview)


def correction_id(auction_id: UUID, case_revision: int) -> UUID:
    return uuid5(auction_id, f"reversal {case_revision}")


def _meant_revision(tx: Session, auction: Auction) -> int:
    """That of the published result. With none, a repeat means the one that was reversed last."""
    last = select(Reversal.case_revision).filter_by(auction_id=auction.id).order_by(Reversal.case_revision.desc())
    return (None if auction.state == "published" else tx.scalar(last.limit(1))) or auction.case_revision


def _undo(tx: Session, auction: Auction, correction: Correction) -> None:
    revision = auction.case_revision
    posting_id = tx.scalar(
        select(Posting.id)
        .join(LedgerEntry, LedgerEntry.posting_id == Posting.id)
        .where(Posting.auction_id == auction.id, Posting.kind == "clearing")
        .order_by(LedgerEntry.id.desc())
        .limit(1)
    )
    entries = tx.scalars(select(LedgerEntry).filter_by(posting_id=posting_id).order_by(LedgerEntry.id))
    opposite = [ledger.Line(entry.account, -entry.amount_minor, entry.participant_id) for entry in entries]
    tx.add(
        Reversal(
            auction_id=auction.id, case_revision=revision, reason=correction.reason, reversed_at=correction.made_at
        )
    )
    # The database lets a published auction change its state only once it has seen the reversal.
    tx.flush()
    auction.state = "failed"
    auction.reason = REVERSED + correction.reason
    ledger.post(tx, auction.id, "reversal", f"reversal {revision}", opposite)
    settling.take_back(tx, auction)
    settling.settle_auction(tx, auction)
