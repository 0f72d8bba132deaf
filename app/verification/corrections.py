"""Corrections against the audit log and the ledger, and the list of unsettled energy against the readings."""

import json
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.accounts.tables import AuditEvent
from app.auctions.tables import Auction, Reversal
from app.billing import accounting, adjustments, ledger
from app.billing.corrections import ACTIONS
from app.billing.tables import Correction, Posting, UnsettledEnergy
from app.lifecycle.reversal import correction_id
from app.markets.tables import Market
from app.metering import stored
from app.verification.books import Booked, compare_postings, postings_where
from app.verification.report import Findings
from app.verification.rerun import close

DAYS_AT_ONCE = 7


def check_corrections(tx: Session, market: Market) -> Findings:
    made = tx.scalars(select(Correction).filter_by(market_id=market.id)).all()
    subjects = {market.id, *(one.auction_id for one in made)}
    events = select(AuditEvent.details).where(
        AuditEvent.action.in_(ACTIONS.values()), AuditEvent.subject_id.in_(subjects)
    )
    logged = {details.pop("correction_id"): details for details in map(json.loads, tx.scalars(events))}
    for one in made:
        request = json.loads(one.request)
        if logged.pop(str(one.id), None) != request or request["reason"] != one.reason:
            yield f"the {one.kind} {one.id} is not as the audit log has it"
    yield from (f"the correction {missing} is in the audit log, but is not stored" for missing in logged)
    known = {one.id for one in made}
    for reversal in tx.scalars(select(Reversal).join(Auction).where(Auction.market_id == market.id)):
        if correction_id(reversal.auction_id, reversal.case_revision) not in known:
            yield f"the reversal of auction {reversal.auction_id} has no record among the corrections"
    due = {
        adjustments.reference(one): Booked(ledger.ADJUSTMENT, adjustments.lines_of(one, market.minor_digits))
        for one in made
        if one.kind == "adjustment"
    }
    posted = postings_where(tx, Posting.market_id == market.id, Posting.kind == ledger.ADJUSTMENT)
    yield from compare_postings(posted, due, market.minor_digits)


def check_unsettled(tx: Session, market: Market, first_day: date, last_day: date) -> Findings:
    """The overview lists just the metered energy that no settlement covers."""
    days = stored.days_with_readings(tx, market.id, first_day, last_day)
    days = [day for day in days if day < (market.unaccounted_from or date.max)]
    for first in range(0, len(days), DAYS_AT_ONCE):
        some = days[first : first + DAYS_AT_ONCE]
        due = accounting.by_day(accounting.find(tx, market, some))
        rows = tx.scalars(select(UnsettledEnergy).filter_by(market_id=market.id).where(UnsettledEnergy.day.in_(some)))
        listed = {(r.day, r.participant_id, r.carrier, r.reason): (r.taken_kwh, r.given_kwh) for r in rows}
        wrong = {
            key[:2]
            for key in due.keys() | listed.keys()
            if not close(list(due.get(key, ())), list(listed.get(key, ())))
        }
        names = participants.names_of(tx, {member for _, member in wrong})
        for day, member in sorted(wrong):
            yield f"{names[member]}'s unsettled energy on {day} is not listed as the readings give it"
