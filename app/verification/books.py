"""The ledger against the result and the settlements, and the settlements against the readings."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.accounts.tables import Participant
from app.auctions.results import stored_result
from app.auctions.summary import Summary, summarise
from app.auctions.tables import Auction, PublishedEntry, PublishedResult, Reversal
from app.billing import period
from app.billing.imbalance import assess
from app.billing.ledger import EXTERNAL, SURPLUS, Line, clearing_reference, participant_line
from app.billing.tables import LedgerEntry, Posting, Settlement
from app.metering.tables import MeteringPoint, MeterUpload
from app.verification.report import Findings
from app.verification.rerun import close
from solvers.money import format_minor, parse_minor


@dataclass
class Booked:
    kind: str
    lines: list[Line] = field(default_factory=list)


def results_of(tx: Session, auction_id: UUID) -> list[PublishedResult]:
    """Those that were reversed too, the earliest first."""
    query = select(PublishedResult).filter_by(auction_id=auction_id).order_by(PublishedResult.case_revision)
    return list(tx.scalars(query))


def check_result(tx: Session, auction: Auction) -> Findings:
    stored = {row.case_revision for row in results_of(tx, auction.id)}
    reversed_ones = _reversed_revisions(tx, auction.id)
    standing = sorted(stored - reversed_ones)
    if bool(standing) != (auction.state == "published"):
        yield f"the auction is {auction.state}, but has {'a' if standing else 'no'} result"
    for revision in standing:
        if revision != auction.case_revision:
            yield f"the result is of revision {revision} of the case, and the last is {auction.case_revision}"
    for revision in sorted(reversed_ones - stored):
        yield f"revision {revision} is reversed, but has no result"
    entries = select(Participant.name, PublishedEntry.document, PublishedEntry.payment_minor).join(PublishedEntry)
    for name, document, payment_minor in tx.execute(entries.where(PublishedEntry.auction_id == auction.id)):
        if parse_minor(json.loads(document)["payment"], auction.market.minor_digits) != payment_minor:
            yield f"{name}'s payment on the dashboard is not the one in its entry"


def _reversed_revisions(tx: Session, auction_id: UUID) -> set[int]:
    return set(tx.scalars(select(Reversal.case_revision).filter_by(auction_id=auction_id)))


def check_summary(tx: Session, auction: Auction) -> Findings:
    for row in results_of(tx, auction.id):
        shown = Summary.model_validate_json(row.summary).model_dump()
        result = stored_result(tx, auction.id, revision=row.case_revision)
        for key, due in summarise(result, auction.market.minor_digits).model_dump().items():
            if not close(shown[key], due):
                yield f"the dashboard's {key} is {shown[key]}, and the result gives {due}"


def check_ledger(tx: Session, auction: Auction) -> Findings:
    posted = postings_where(tx, Posting.auction_id == auction.id, Posting.day_id.is_(None))
    due = _due_from_results(tx, auction) | _due_from_settlements(tx, auction.id)
    yield from compare_postings(posted, due, auction.market.minor_digits)
    misdated = (Posting.market_id != auction.market_id) | (Posting.delivery_date != auction.delivery_date)
    for reference in tx.scalars(
        select(Posting.reference).filter_by(auction_id=auction.id, day_id=None).where(misdated)
    ):
        yield f"the posting '{reference}' does not have its auction's market and day"


def compare_postings(posted: dict[str, Booked], due: dict[str, Booked], digits: int) -> Findings:
    for reference, posting in posted.items():
        if total := sum(line.amount_minor for line in posting.lines):
            yield f"the posting '{reference}' sums to {format_minor(total, digits)}, not to zero"
    for reference in sorted(posted.keys() | due.keys()):
        if reference not in posted:
            yield f"the posting '{reference}' is missing"
        elif reference not in due:
            yield f"the posting '{reference}' follows from no result and no settlement"
        else:
            if posted[reference].kind != due[reference].kind:
                yield f"the posting '{reference}' is of kind {posted[reference].kind}, not {due[reference].kind}"
            found = Counter(posted[reference].lines)
            expected = Counter(due[reference].lines)
            for verb, lines in (("lacks", expected - found), ("should not have", found - expected)):
                for line in lines:
                    amount = format_minor(line.amount_minor, digits)
                    yield f"the posting '{reference}' {verb} {amount} for {line.account}"


def postings_where(tx: Session, *conditions: ColumnElement[bool]) -> dict[str, Booked]:
    postings = select(Posting.reference, Posting.kind).where(*conditions)
    posted = {reference: Booked(kind) for reference, kind in tx.execute(postings)}
    entries = select(Posting.reference, LedgerEntry.account, LedgerEntry.amount_minor, LedgerEntry.participant_id)
    entries = entries.join(LedgerEntry, LedgerEntry.posting_id == Posting.id).where(*conditions)
    for reference, account, amount_minor, participant_id in tx.execute(entries):
        posted[reference].lines.append(Line(account, amount_minor, participant_id))
    return posted


def _due_from_results(tx: Session, auction: Auction) -> dict[str, Booked]:
    digits = auction.market.minor_digits
    reversed_ones = _reversed_revisions(tx, auction.id)
    due = {}
    for n, revision in enumerate(row.case_revision for row in results_of(tx, auction.id)):
        result = stored_result(tx, auction.id, revision=revision)
        entrants = select(Participant.name, Participant.id).join(PublishedEntry)
        entrants = entrants.where(PublishedEntry.auction_id == auction.id, PublishedEntry.case_revision == revision)
        lines = [
            participant_line(participant_id, name, parse_minor(result.participants[name].payment, digits))
            for name, participant_id in tx.execute(entrants)
        ]
        lines.append(Line(EXTERNAL, -parse_minor(result.external_cost, digits)))
        lines.append(Line(SURPLUS, -parse_minor(result.operator_surplus, digits)))
        due[clearing_reference(revision, n == 0)] = Booked("clearing", lines)
        if revision in reversed_ones:
            opposite = [replace(line, amount_minor=-line.amount_minor) for line in lines]
            due[f"reversal {revision}"] = Booked("reversal", opposite)
    return due


def _due_from_settlements(tx: Session, auction_id: UUID) -> dict[str, Booked]:
    rows = select(Settlement, Participant.name).join(Participant).where(Settlement.auction_id == auction_id)
    due = {}
    totals = defaultdict[tuple[UUID, str], int](int)
    for row, name in tx.execute(rows.order_by(Settlement.revision)):
        step_minor = row.total_minor - totals[row.participant_id, row.carrier]
        totals[row.participant_id, row.carrier] = row.total_minor
        if step_minor:
            lines = [participant_line(row.participant_id, name, step_minor), Line(SURPLUS, -step_minor)]
            kind = "imbalance" if row.revision == 1 else "correction"
            due[f"imbalance {row.participant_id} {row.carrier} {row.revision}"] = Booked(kind, lines)
    return due


def check_settlements(tx: Session, auction: Auction) -> Findings:
    market = auction.market
    settled = select(Settlement.participant_id).where(Settlement.auction_id == auction.id)
    metered = select(MeterUpload.participant_id).where(MeterUpload.market_id == market.id)
    held = select(MeteringPoint.participant_id).where(MeteringPoint.market_id == market.id)
    members = select(Participant.id, Participant.name).where(Participant.id.in_(settled.union(metered, held)))
    if not (people := tx.execute(members.order_by(Participant.name)).all()):
        return
    stretch = period.load(tx, market, auction.starts_at, auction.ends_at)
    rows = tx.scalars(select(Settlement).filter_by(auction_id=auction.id).order_by(Settlement.revision)).all()
    if not rows and not any(stretch.owned.values()):
        return
    booked: dict[UUID, dict[str, int]] = defaultdict(dict)
    for row in rows:
        booked[row.participant_id][row.carrier] = row.total_minor
    for participant_id, name in people:
        imbalances = (one for one in assess(tx, stretch, participant_id) if one.delivery.auction_id == auction.id)
        due: dict[str, int] = {one.carrier: one.total_minor for one in imbalances}
        for carrier in sorted(due.keys() | booked[participant_id].keys()):
            found, expected = (
                format_minor(x.get(carrier, 0), market.minor_digits) for x in (booked[participant_id], due)
            )
            if found != expected:
                yield f"{name}'s {carrier} imbalance is settled at {found}, and the readings give {expected}"
