"""Stores a result and posts its payments, in the caller's one transaction."""

from uuid import UUID

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.notices import outbox
from app.accounts.tables import Participant
from app.auctions import forewarnings
from app.auctions.summary import summarise
from app.auctions.tables import Auction, PublishedEntry, PublishedResult, Reversal
from app.auctions.telling import about
from app.bidding import relay
from app.bidding.tables import BidVersion
from app.billing import ledger, settling
from app.core.database import now
from app.markets import members
from solvers.errors import CannotClear
from solvers.money import parse_minor
from solvers.result import Result


def publish(tx: Session, auction: Auction, result: Result, clearing_seconds: float) -> None:
    digits = auction.market.minor_digits
    bidders = select(Participant.name, Participant.id).join(BidVersion).where(BidVersion.auction_id == auction.id)
    ids = dict(tx.execute(bidders.distinct()).all())
    if payers := [name for name in result.participants if name not in ids]:
        ids |= members.ids_by_name(tx, auction.market_id)
        if strangers := [name for name in payers if name not in ids]:
            raise CannotClear(f"{forewarnings.about_strangers(strangers)}. Then retry the auction")
    payments = [
        ledger.participant_line(ids[name], name, parse_minor(entry.payment, digits))
        for name, entry in result.participants.items()
    ]
    lines = [
        *payments,
        ledger.Line(ledger.EXTERNAL, -parse_minor(result.external_cost, digits)),
        ledger.Line(ledger.SURPLUS, -parse_minor(result.operator_surplus, digits)),
    ]
    if not ledger.fits(lines):
        raise CannotClear("the payments are too large for the ledger; look for a price or a quantity in the wrong unit")
    settling.lock_market(tx, auction.market_id)
    tx.add(
        PublishedResult(
            auction_id=auction.id,
            case_revision=auction.case_revision,
            document=result.model_dump_json(exclude={"participants"}),
            summary=summarise(result, digits).model_dump_json(),
            clearing_seconds=clearing_seconds,
            published_at=now(tx),
        )
    )
    tx.flush()
    entries = [
        {
            "auction_id": auction.id,
            "case_revision": auction.case_revision,
            "participant_id": line.participant_id,
            "position": position,
            "document": entry.model_dump_json(),
            "payment_minor": line.amount_minor,
        }
        for position, (line, entry) in enumerate(zip(payments, result.participants.values(), strict=True))
    ]
    if entries:
        tx.connection().execute(insert(PublishedEntry), entries)
    is_first = tx.scalar(select(Reversal.case_revision).filter_by(auction_id=auction.id).limit(1)) is None
    ledger.post(tx, auction.id, "clearing", ledger.clearing_reference(auction.case_revision, is_first), lines)
    auction.state = "published"
    settling.settle_auction(tx, auction)
    relay.forget(tx, auction.id)
    audit.record(tx, None, "auction.published", auction.id, case_revision=auction.case_revision)
    _tell_of_result(tx, auction, result, ids)


def _tell_of_result(tx: Session, auction: Auction, result: Result, ids: dict[str, UUID]) -> None:
    payments = {ids[name]: entry.payment for name, entry in result.participants.items()}
    texts = {}
    for participant_id, is_operator in outbox.wanting_results(tx).items():
        if payment := payments.get(participant_id):
            own = f"You receive {payment[1:]}" if payment.startswith("-") else f"You pay {payment}"
            texts[participant_id] = f"{own} {result.currency} for your award. Your meter's readings may change that."
        elif is_operator:
            texts[participant_id] = f"The auction has cleared. Bids: {len(payments)}. Warnings: {len(result.warnings)}."
    subject = "the result is published"
    outbox.tell_each(
        tx, {who: about(auction, "result.published", subject, text, "/result") for who, text in texts.items()}
    )
