"""Erases what the books do not need of a former member: contact details, site, jobs, notices and every access."""

from uuid import UUID

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from app.accounts import audit, keys, participants
from app.accounts.caller import Caller, require_operator
from app.accounts.notices.tables import Notice, Webhook, Wishes
from app.accounts.participants import ParticipantChange, ParticipantView
from app.accounts.tables import ApiKey, BrowserSession, Contact, Invitation, MailedLink, Manager, Participant, Password
from app.auctions.tables import Auction
from app.bidding.tables import BatteryLevel, BidVersion, SiteEntry, SiteVersion, is_by_hand, is_latest
from app.billing import membership
from app.billing.invoices.accounts import accounts_of
from app.billing.invoices.items import open_entries
from app.billing.invoices.tables import InvoiceRun
from app.billing.tables import LedgerEntry, Posting
from app.core.database import now
from app.core.errors import Conflict
from app.markets.tables import Market, Member
from app.metering.days import day_of
from app.studies.jobs import UNFINISHED
from app.studies.tables import Job, StoredFleet

ERASED = (
    Contact,
    SiteVersion,
    SiteEntry,
    BatteryLevel,
    StoredFleet,
    ApiKey,
    Password,
    Invitation,
    BrowserSession,
    Manager,
    MailedLink,
    Notice,
    Webhook,
    Wishes,
)


def erase(tx: Session, caller: Caller, participant_id: UUID) -> ParticipantView:
    """Leaves the participant suspended. Its name, bids, readings and bills stay. Erasing twice changes nothing."""
    require_operator(caller)
    participant = keys.visible_participant(tx, caller, participant_id)
    if participant.erased_at:
        return ParticipantView.model_validate(participant)
    if participant.role == "operator" and not participant.suspended_at:
        raise Conflict(f"{participant.name} is an operator; suspend it first")
    _end_lapsed_memberships(tx, caller, participant)
    _require_no_open_bid(tx, participant)
    _require_settled_account(tx, participant)
    participants.change(tx, caller, participant.id, ParticipantChange(suspended=True))
    participant.erased_at = now(tx)
    # The database lets sites go only once it has seen that.
    tx.flush()
    for table in ERASED:
        tx.execute(delete(table).filter_by(participant_id=participant.id))
    tx.execute(delete(Manager).filter_by(manager_id=participant.id))
    for job in tx.scalars(
        select(Job).filter_by(owner_id=participant.id).where(Job.state.in_(UNFINISHED)).with_for_update()
    ):
        job.end("cancelled", now(tx))
        job.release_lease()
    tx.execute(update(Job).filter_by(owner_id=participant.id).values(request="", answer=None))
    audit.record(tx, caller, "participant.erased", participant.id, participant=participant.name)
    return ParticipantView.model_validate(participant)


def _end_lapsed_memberships(tx: Session, caller: Caller, participant: Participant) -> None:
    """Those whose last day in the member list is past. Refuses while there is any other."""
    own = select(Member.last_day, Market).join(Market).where(Member.participant_id == participant.id)
    memberships = tx.execute(own.order_by(Market.id)).all()
    present = [market.name for last_day, market in memberships if not last_day or last_day >= day_of(market, now(tx))]
    if present:
        raise Conflict(f"{participant.name} is still a member of {' and '.join(present)}; remove it there first")
    for _, market in memberships:
        membership.remove_member(tx, caller, market.id, participant.id)


def _require_settled_account(tx: Session, participant: Participant) -> None:
    """Where invoices are issued, the last one needs the address, and its payment the account."""
    first_day = tx.scalar(select(func.min(InvoiceRun.first_day)))
    if first_day is None:
        return
    own = open_entries(LedgerEntry.id).where(LedgerEntry.participant_id == participant.id)
    if tx.scalar(own.where(Posting.delivery_date >= first_day).limit(1)):
        raise Conflict(f"{participant.name} has entries that are not invoiced yet; start an invoice run first")
    if any(account.balance_minor for account in accounts_of(tx, [participant.id]).values()):
        raise Conflict(f"{participant.name} still owes or is owed money; record the payment first")


def _require_no_open_bid(tx: Session, participant: Participant) -> None:
    own = select(Auction.delivery_date).join(BidVersion).where(BidVersion.participant_id == participant.id)
    day = tx.scalar(
        own.where(Auction.state == "open", BidVersion.sha256.is_not(None), is_by_hand(), is_latest()).limit(1)
    )
    if day:
        raise Conflict(f"{participant.name} has a bid for {day} that it may still withdraw; erase it after that gate")
