"""What a change posted, and the record of each time that an operator put a mistake right."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import ColumnElement, SQLColumnExpression, exists, func, select
from sqlalchemy.orm import Session

from app.accounts import audit, participants
from app.accounts.caller import Caller
from app.accounts.notices import outbox
from app.accounts.notices.outbox import Message
from app.billing import ledger
from app.billing.day_posting import Posted
from app.billing.tables import Correction, CorrectionKind, LedgerEntry, Posting
from app.core.views import Money, Page, Paging, View, paged
from app.markets.members import require_past_or_present_member, visible_market
from app.markets.tables import Market
from solvers.money import format_minor

ACTIONS = {"reversal": "auction.reversed", "resettlement": "period.settled_again", "adjustment": "adjustment.posted"}
REPEATED = "the same was asked for before, so nothing more is posted"


class MemberAmount(View):
    participant_id: UUID
    name: str
    amount: Money
    """Positive where the member pays."""


def by_member(posted: Sequence[Posted]) -> Counter[UUID]:
    totals_minor: Counter[UUID] = Counter()
    for one in posted:
        totals_minor[one.participant_id] += one.amount_minor
    return totals_minor


def member_amounts(tx: Session, market: Market, posted: Sequence[Posted]) -> list[MemberAmount]:
    return _named(tx, market, by_member(posted))


def _named(tx: Session, market: Market, totals_minor: Mapping[UUID, int]) -> list[MemberAmount]:
    """In order of name."""
    return [
        MemberAmount(participant_id=key, name=name, amount=format_minor(totals_minor[key], market.minor_digits))
        for key, name in sorted(participants.names_of(tx, totals_minor).items(), key=lambda named: named[1])
    ]


class CorrectionView(View):
    id: UUID
    market_id: UUID
    kind: CorrectionKind
    auction_id: UUID | None
    """The one that was reversed."""
    reason: str
    first_day: date
    last_day: date
    """These two are delivery days."""
    made_at: datetime
    currency: str
    posted: list[MemberAmount]
    """Who pays how much more, or below zero less. A member sees only its own."""


class CorrectionReceipt(CorrectionView):
    stored: bool
    """False for a preview, and where there was nothing to put right."""
    repeated: bool
    """The same was asked before. This is its answer, and nothing more was posted."""
    doubts: list[str]
    """Figures that are far from the market's own. They are among the warnings too."""
    warnings: list[str]


def make(tx: Session, caller: Caller, correction: Correction, post: Callable[[], object]) -> CorrectionView:
    """Stores and audits a correction, with all that `post` posts. The caller holds the market's lock."""
    tx.add(correction)
    with ledger.on_behalf_of(tx, correction.id):
        post()
    details = {"correction_id": str(correction.id), **json.loads(correction.request)}
    audit.record(tx, caller, ACTIONS[correction.kind], correction.auction_id or correction.market_id, **details)
    shown = view(tx, caller, correction)
    market = tx.get_one(Market, correction.market_id)
    outbox.tell_each(tx, {own.participant_id: _message(market, correction, own.amount) for own in shown.posted})
    return shown


def _message(market: Market, correction: Correction, amount: str) -> Message:
    days = " to ".join(map(str, dict.fromkeys((correction.first_day, correction.last_day))))
    side = "credited" if amount.startswith("-") else "charged"
    text = f"For {days}, you are {side} {amount.lstrip('-')} {market.currency}. The reason: {correction.reason}"
    details = {"market_id": market.id, "correction_id": correction.id, "amount": amount, "currency": market.currency}
    path = f"/markets/{market.id}/corrections"
    return Message("correction.posted", f"{market.name}: a correction for {days}", text, path, details)


def receipt(
    shown: CorrectionView,
    stored: bool = True,
    repeated: bool = False,
    doubts: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> CorrectionReceipt:
    said = [*doubts, *warnings, *([REPEATED] if repeated else [])]
    return CorrectionReceipt(**dict(shown), stored=stored, repeated=repeated, doubts=list(doubts), warnings=said)


def view(tx: Session, caller: Caller, correction: Correction) -> CorrectionView:
    market = tx.get_one(Market, correction.market_id)
    amounts = select(LedgerEntry.participant_id, func.sum(LedgerEntry.amount_minor)).where(
        _of(correction.id), LedgerEntry.participant_id.is_not(None) if caller.is_operator else _own(caller)
    )
    totals_minor = {
        member: int(total)
        for member, total in tx.execute(amounts.group_by(LedgerEntry.participant_id))
        if member and total
    }
    columns = {name: getattr(correction, name) for name in CorrectionView.model_fields.keys() - {"currency", "posted"}}
    return CorrectionView(**columns, currency=market.currency, posted=_named(tx, market, totals_minor))


def list_corrections(tx: Session, caller: Caller, market_id: UUID, paging: Paging) -> Page[CorrectionView]:
    """The latest first. A member sees those that posted something to it, also after it has left."""
    query = select(Correction).where(Correction.market_id == market_id)
    if caller.is_operator:
        visible_market(tx, caller, market_id)
    else:
        require_past_or_present_member(tx, caller, market_id)
        query = query.where(exists().where(_of(Correction.id), _own(caller)))
    keys = [Correction.made_at, Correction.id]
    return paged(tx, query, keys, paging, lambda correction: view(tx, caller, correction), descending=True)


def _of(correction_id: UUID | SQLColumnExpression[UUID]) -> ColumnElement[bool]:
    return (Posting.id == LedgerEntry.posting_id) & (Posting.correction_id == correction_id)


def _own(caller: Caller) -> ColumnElement[bool]:
    return LedgerEntry.participant_id == caller.id
