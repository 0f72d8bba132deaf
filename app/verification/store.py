"""What belongs to no one auction: the database's guards, and records that have lost their auction."""

from sqlalchemy import select, text
from sqlalchemy.orm import Session

from app.accounts.tables import AuditEvent
from app.auctions.tables import Auction
from app.billing.tables import LedgerEntry, Posting
from app.verification.report import Findings

APPEND_ONLY = (
    *("audit_events", "bid_versions", "standing_versions", "cases", "results", "result_entries"),
    *("postings", "ledger_entries", "imbalance_prices", "meter_uploads", "daily_readings", "settlements"),
    *("sites", "replaced_configs", "settlement_terms", "settled_days", "member_days"),
    *("corrections", "reversals", "replaced_terms"),
    *("issuers", "charge_terms", "charge_entries", "invoices", "invoiced_entries", "invoice_files", "payments"),
)
OTHER_GUARDS = ("postings_balance", "postings_stay_sealed", "auctions_end_once")


def expected_guards(is_sqlite: bool) -> set[str]:
    events = ("update", "delete") if is_sqlite else ("update", "delete", "truncate")
    return {*OTHER_GUARDS, *(f"{table}_no_{event}" for table in APPEND_ONLY for event in events)}


def guards_in_force(tx: Session) -> set[str]:
    if tx.info["is_sqlite"]:
        return set(tx.scalars(text("SELECT name FROM sqlite_master WHERE type = 'trigger'")))
    enabled = "NOT tgisinternal AND tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)"
    return set(tx.scalars(text(f"SELECT tgname FROM pg_trigger WHERE {enabled}")))


def check_guards(tx: Session) -> Findings:
    for name in sorted(expected_guards(tx.info["is_sqlite"]) - guards_in_force(tx)):
        yield f"the trigger {name} is missing or disabled"


def check_strays(tx: Session) -> Findings:
    has_posting = select(Posting.id).where(Posting.id == LedgerEntry.posting_id).exists()
    for entry_id, account in tx.execute(select(LedgerEntry.id, LedgerEntry.account).where(~has_posting)):
        yield f"entry {entry_id}, for {account}, belongs to no posting"


def check_lost_auctions(tx: Session) -> Findings:
    is_stored = select(Auction.id).where(Auction.id == AuditEvent.subject_id).exists()
    for auction_id in tx.scalars(
        select(AuditEvent.subject_id).where(AuditEvent.action == "auction.opened", ~is_stored)
    ):
        yield f"auction {auction_id} is in the audit log, but is not stored"
