"""Posting and reading entries. A positive amount is owed by the account, a negative one is owed to it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID, uuid4, uuid5

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.tables import Auction
from app.billing.tables import Correction, LedgerEntry, Posting
from app.core.database import now
from app.core.views import Money, Page, Paging, View, paged
from app.markets.tables import Market
from solvers.money import format_minor

EXTERNAL = "external"
SURPLUS = "operator_surplus"
AUCTION_KINDS = ("clearing", "reversal")
ADJUSTMENT = "adjustment"
CHARGE = "charge"
REFUND = "refund"
VAT = "vat"
PAYMENT = "payment"
BANK = "bank"
INVOICING_KINDS = (CHARGE, REFUND, VAT, PAYMENT)
NOT_ENERGY_KINDS = (ADJUSTMENT, *INVOICING_KINDS)
KIND_NAMES = {
    "clearing": "Auction",
    "reversal": "Reversal",
    "imbalance": "Imbalance",
    "settlement": "Settlement",
    "correction": "Correction",
    "adjustment": "Adjustment",
    "charge": "Fee",
    "refund": "Surplus handed back",
    "vat": "VAT",
    "payment": "Payment",
}
# Entries are 64-bit integers, and the database must be able to add up a posting's.
LARGEST_POSTING_MINOR = 2**62
FEW_POSTINGS = 50


@dataclass(frozen=True)
class Line:
    account: str
    amount_minor: int
    participant_id: UUID | None = None


class EntryView(View):
    id: int
    posting_id: UUID
    kind: str
    """`clearing` or its `reversal`; `imbalance`, a whole day's `settlement`, or a `correction`; an `adjustment`.

    Invoicing adds `charge`, `refund`, `vat` and `payment`.
    """
    auction_id: UUID
    """For a day that was settled without an auction, the id of that day. It serves as a filter all the same."""
    has_auction: bool = True
    market_id: UUID
    delivery_date: date
    account: str
    """`participant:NAME`, `external` (grid bills and running costs), `operator_surplus`, `vat` or `bank`."""
    participant_id: UUID | None
    amount: Money
    """Positive where the account pays, negative where it is paid."""
    amount_minor: int
    currency: str
    posted_at: datetime
    reason: str | None = None
    """The operator's, where the entry puts a mistake right."""


def participant_line(participant_id: UUID, name: str, amount_minor: int) -> Line:
    return Line(f"participant:{name}", amount_minor, participant_id)


def fits(lines: Sequence[Line]) -> bool:
    """Whether the database can hold these lines and add them up."""
    return sum(abs(line.amount_minor) for line in lines) <= LARGEST_POSTING_MINOR


def post(tx: Session, auction_id: UUID, kind: str, reference: str, lines: Sequence[Line]) -> UUID:
    """Posts balanced lines, and returns the posting's id.

    The database refuses lines that do not sum to zero, and a second posting with the same reference.
    """
    auction = tx.get_one(Auction, auction_id)
    when = {"market_id": auction.market_id, "delivery_date": auction.delivery_date}
    return _seal(tx, Posting(**when, auction_id=auction_id, kind=kind, reference=reference), lines)


def post_day(
    tx: Session, market_id: UUID, day: date, auction_id: UUID | None, kind: str, reference: str, lines: Sequence[Line]
) -> UUID:
    """As `post`, for a day that is settled as a whole. The lines stand under the day's auction, if it has one."""
    when = {"market_id": market_id, "delivery_date": day, "day_id": day_id(market_id, day)}
    return _seal(tx, Posting(**when, auction_id=auction_id, kind=kind, reference=reference), lines)


def clearing_reference(case_revision: int, is_first: bool) -> str:
    return "clearing" if is_first else f"clearing {case_revision}"


@contextmanager
def on_behalf_of(tx: Session, correction_id: UUID) -> Iterator[None]:
    """All that is posted inside the block names that correction, however deep in settling it happens."""
    tx.info["correction_id"] = correction_id
    try:
        yield
    finally:
        del tx.info["correction_id"]


def day_id(market_id: UUID, day: date) -> UUID:
    return uuid5(market_id, day.isoformat())


def shown_auction_id(posting: Posting) -> UUID:
    """Released clients need an id in every entry, so a day without an auction lends its own."""
    return posting.auction_id or day_id(posting.market_id, posting.delivery_date)


def _seal(tx: Session, posting: Posting, lines: Sequence[Line]) -> UUID:
    posting_id = posting.id = uuid4()
    posting.posted_at = now(tx)
    posting.correction_id = tx.info.get("correction_id")
    tx.connection().execute(insert(LedgerEntry), [{"posting_id": posting_id, **vars(line)} for line in lines])
    tx.add(posting)
    tx.flush()
    return posting_id


def list_entries(
    tx: Session,
    caller: Caller,
    paging: Paging,
    auction_id: UUID | None = None,
    market_id: UUID | None = None,
    participant_id: UUID | None = None,
    newest_first: bool = False,
    kind: str | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Page[EntryView]:
    query = (
        select(LedgerEntry, Posting, Market, Correction.reason)
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .join(Market, Market.id == Posting.market_id)
        .outerjoin(Correction, Correction.id == Posting.correction_id)
    )
    owners = (None if caller.is_operator else caller.id, participant_id)
    query = query.where(*(LedgerEntry.participant_id == owner for owner in owners if owner))
    filters = ((Posting.market_id, market_id), (Posting.kind, kind))
    of_postings = [column == wanted for column, wanted in filters if wanted]
    if auction_id:
        of_postings.append((Posting.auction_id == auction_id) | (Posting.day_id == auction_id))
    if first_day or last_day:
        of_postings.append(Posting.delivery_date.between(first_day or date.min, last_day or date.max))
    if of_postings and not any(owners):
        # Left to itself, the database walks the whole ledger in order to find the entries of a few postings.
        few = tx.scalars(select(Posting.id).where(*of_postings).limit(FEW_POSTINGS + 1)).all()
        of_postings = [LedgerEntry.posting_id.in_(few)] if len(few) <= FEW_POSTINGS else of_postings
    query = query.where(*of_postings)
    return paged(tx, query, [LedgerEntry.id], paging, _view, descending=newest_first)


def _view(entry: LedgerEntry, posting: Posting, market: Market, reason: str | None) -> EntryView:
    return EntryView(
        id=entry.id,
        posting_id=posting.id,
        kind=posting.kind,
        auction_id=shown_auction_id(posting),
        has_auction=posting.auction_id is not None,
        market_id=market.id,
        delivery_date=posting.delivery_date,
        account=entry.account,
        participant_id=entry.participant_id,
        amount=format_minor(entry.amount_minor, market.minor_digits),
        amount_minor=entry.amount_minor,
        currency=market.currency,
        posted_at=posting.posted_at,
        reason=reason,
    )
