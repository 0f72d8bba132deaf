"""Posting and reading entries. A positive amount is owed by the account, a negative one is owed to it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from uuid import UUID, uuid4

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.tables import Auction
from app.billing.tables import LedgerEntry, Posting
from app.core.database import now
from app.core.views import Money, Page, Paging, View, paged
from app.markets.tables import Market
from solvers.money import format_minor

EXTERNAL = "external"
SURPLUS = "operator_surplus"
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
    """`clearing`, `imbalance`, or a `correction` of an imbalance."""
    auction_id: UUID
    market_id: UUID
    delivery_date: date
    account: str
    """`participant:NAME`, `external` (grid bills and running costs) or `operator_surplus`."""
    participant_id: UUID | None
    amount: Money
    """Positive where the account pays, negative where it is paid."""
    amount_minor: int
    currency: str
    posted_at: datetime


def participant_line(participant_id: UUID, name: str, amount_minor: int) -> Line:
    return Line(f"participant:{name}", amount_minor, participant_id)


def fits(lines: Sequence[Line]) -> bool:
    """Whether the database can hold these lines and add them up."""
    return sum(abs(line.amount_minor) for line in lines) <= LARGEST_POSTING_MINOR


def post(tx: Session, auction_id: UUID, kind: str, reference: str, lines: Sequence[Line]) -> UUID:
    """Posts balanced lines, and returns the posting's id.

    The database refuses lines that do not sum to zero, and a second posting with the same reference.
    """
    posting_id = uuid4()
    tx.connection().execute(insert(LedgerEntry), [{"posting_id": posting_id, **asdict(line)} for line in lines])
    tx.add(Posting(id=posting_id, auction_id=auction_id, kind=kind, reference=reference, posted_at=now(tx)))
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
        select(LedgerEntry, Posting, Market, Auction.delivery_date)
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .join(Auction, Auction.id == Posting.auction_id)
        .join(Market, Market.id == Auction.market_id)
    )
    owners = (None if caller.is_operator else caller.id, participant_id)
    query = query.where(*(LedgerEntry.participant_id == owner for owner in owners if owner))
    filters = ((Posting.auction_id, auction_id), (Auction.market_id, market_id), (Posting.kind, kind))
    of_postings = [column == wanted for column, wanted in filters if wanted]
    if first_day or last_day:
        of_postings.append(Auction.delivery_date.between(first_day or date.min, last_day or date.max))
    if of_postings and not any(owners):
        # Left to itself, the database walks the whole ledger in order to find the entries of a few postings.
        few = tx.scalars(select(Posting.id).join(Auction).where(*of_postings).limit(FEW_POSTINGS + 1)).all()
        of_postings = [LedgerEntry.posting_id.in_(few)] if len(few) <= FEW_POSTINGS else of_postings
    query = query.where(*of_postings)
    return paged(tx, query, [LedgerEntry.id], paging, _view, descending=newest_first)


def _view(entry: LedgerEntry, posting: Posting, market: Market, delivery_date: date) -> EntryView:
    return EntryView(
        id=entry.id,
        posting_id=posting.id,
        kind=posting.kind,
        auction_id=posting.auction_id,
        market_id=market.id,
        delivery_date=delivery_date,
        account=entry.account,
        participant_id=entry.participant_id,
        amount=format_minor(entry.amount_minor, market.minor_digits),
        amount_minor=entry.amount_minor,
        currency=market.currency,
        posted_at=posting.posted_at,
    )
