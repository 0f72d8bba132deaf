"""Records the payments in a bank's file, each once however often a file has it."""

import hashlib
from collections import Counter
from datetime import date
from typing import Literal
from uuid import NAMESPACE_OID, UUID, uuid4, uuid5

from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.billing.invoices import payments
from app.billing.invoices.bank_matching import Match, Matcher
from app.billing.invoices.issuer import lock_invoicing
from app.billing.invoices.tables import Payment
from app.core.database import Database
from app.core.views import Money, View
from app.series.bank_files import BankFileOptions, BankLine, read_bank_file
from solvers.errors import printable

BY_HAND_WITHIN_DAYS = 7
LONGEST_TEXT = 300
LineState = Literal["matched", "known", "unmatched"]


class BankUpload(BankFileOptions):
    preview: bool = False
    """Answer as the upload would, and store nothing."""


class BankLineView(View):
    id: UUID
    day: date
    amount: Money
    """Positive for money that came in."""
    name: str
    text: str
    state: LineState
    """`known` is a payment that was recorded before."""
    participant: str | None
    invoice: str | None
    reason: str
    """How it was matched, or why not."""


class BankReceipt(View):
    stored: bool
    matched: int
    known: int
    unmatched: int
    lines: list[BankLineView]
    warnings: list[str]


def upload(db: Database, caller: Caller, content: bytes, wanted: BankUpload) -> BankReceipt:
    require_operator(caller)
    notes: list[str] = []
    lines = read_bank_file(content, wanted, notes)
    with db.transaction() as tx:
        lock_invoicing(tx)
        shown = _record(tx, lines)
        counts = Counter(line.state for line in shown)
        if wanted.preview:
            tx.rollback()
        elif counts["matched"]:
            digest = hashlib.sha256(content).hexdigest()
            audit.record(tx, caller, "bank_file.uploaded", caller.id, sha256=digest, matched=counts["matched"])
    return BankReceipt(
        stored=not wanted.preview,
        matched=counts["matched"],
        known=counts["known"],
        unmatched=counts["unmatched"],
        lines=shown,
        warnings=list(dict.fromkeys(notes))[:20],
    )


def _ids(lines: list[BankLine]) -> list[UUID]:
    """The same in every file that has the line. Lines that are alike are counted."""
    seen = Counter[str]()
    ids = []
    for line in lines:
        key = f"{line.day} {line.amount.normalize():f} {''.join((line.name + line.text).upper().split())}"
        seen[key] += 1
        ids.append(uuid5(NAMESPACE_OID, printable(f"{seen[key]} {key}", 2_000)))
    return ids


def _record(tx: Session, lines: list[BankLine]) -> list[BankLineView]:
    matcher = Matcher(tx)
    ids = _ids(lines)
    recorded = [payment for account in matcher.accounts.values() for payment in account.payments]
    by_line = {one.bank_line_id: one for one in recorded if one.bank_line_id}
    in_file = set(ids)
    undone = {one.reverses_id for one in recorded}
    unclaimed = [
        one for one in recorded if one.bank_line_id not in in_file and not one.reverses_id and one.id not in undone
    ]
    shown = []
    for line_id, line in zip(ids, lines, strict=True):
        match = matcher.match(line)
        state: LineState = "known"
        reason = match.reason
        if earlier := by_line.get(line_id):
            reason = "was recorded, and reversed since" if earlier.id in undone else "was recorded before"
        elif not match.parts:
            state = "unmatched"
        elif _post(tx, line_id, line, match, unclaimed):
            state = "matched"
        else:
            reason = "the same amount was recorded before, by hand or from another file"
        invoice = match.parts[0][0] if len(match.parts) == 1 else None
        decimals = max(2, -int(line.amount.as_tuple().exponent))
        shown.append(
            BankLineView(
                id=line_id,
                day=line.day,
                amount=f"{line.amount:.{decimals}f}",
                name=printable(line.name),
                text=printable(line.text),
                state=state,
                reason=reason,
                participant=matcher.names[invoice.participant_id] if invoice else None,
                invoice=invoice.number if invoice and match.names_invoice else None,
            )
        )
    return shown


def _post(tx: Session, line_id: UUID, line: BankLine, match: Match, unclaimed: list[Payment]) -> bool:
    """Posts each part that no earlier payment stands for, and says whether there was one."""
    is_new = False
    for invoice, minor in match.parts:
        payment = payments.to_account_of(invoice, minor, line.day, printable(line.text, LONGEST_TEXT))
        payment.invoice_id = invoice.id if match.names_invoice else None
        if twin := next((other for other in unclaimed if _is_same(other, payment)), None):
            unclaimed.remove(twin)
            continue
        payment.id = uuid4()
        payment.bank_line_id = line_id
        payments.post(tx, payment)
        is_new = True
    return is_new


def _is_same(earlier: Payment, new: Payment) -> bool:
    """Whether an earlier payment, typed in or read from another format, is this one."""
    days = 0 if earlier.bank_line_id else BY_HAND_WITHIN_DAYS
    return (
        (earlier.participant_id, earlier.currency, earlier.amount_minor)
        == (new.participant_id, new.currency, new.amount_minor)
        and abs((earlier.day - new.day).days) <= days
        and (earlier.invoice_id == new.invoice_id or None in (earlier.invoice_id, new.invoice_id))
    )
