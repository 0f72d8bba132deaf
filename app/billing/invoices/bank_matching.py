"""Finds the members' payments in a bank's file. Whatever is not certain is left for the treasurer."""

import hashlib
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Literal
from uuid import NAMESPACE_OID, UUID, uuid4, uuid5

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit, participants
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Contact
from app.billing.invoices import payments, sepa
from app.billing.invoices.accounts import accounts_of
from app.billing.invoices.issuer import lock_invoicing
from app.billing.invoices.tables import Invoice, InvoiceRun, Payment
from app.core.database import Database
from app.core.views import Money, View
from app.series.bank_files import BankFileOptions, BankLine, read_bank_file
from solvers.errors import printable
from solvers.money import parse_minor

BY_HAND_WITHIN_DAYS = 7
RECENT_RUNS = 6
LONGEST_TEXT = 300
_NUMBER = re.compile(r"(?:(?<=[A-Z])\W{0,2}(\d{4})\W{0,2}|(?<!\d)(\d{4})[-/])(\d{5,})")
_IBAN_START = re.compile(r"(?=([A-Z]{2}\d\d[A-Z0-9]{11,30}))")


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
    state: Literal["matched", "known", "unmatched"]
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


@dataclass(frozen=True)
class _Match:
    reason: str
    parts: tuple[tuple[Invoice, int], ...] = ()
    """An invoice of each account that it pays into, and the amount."""
    names_invoice: bool = True


def upload(db: Database, caller: Caller, content: bytes, wanted: BankUpload) -> BankReceipt:
    require_operator(caller)
    notes: list[str] = []
    lines = read_bank_file(content, wanted, notes)
    with db.transaction() as tx:
        lock_invoicing(tx)
        matcher = _Matcher(tx)
        shown = matcher.take(lines)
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


class _Matcher:
    def __init__(self, tx: Session) -> None:
        self.tx = tx
        self.accounts = accounts_of(tx)
        self.names = participants.names_of(tx, {member for member, _ in self.accounts})
        self.by_number = {
            (one.issued_on.year, one.sequence): one for account in self.accounts.values() for one in account.invoices
        }
        self.by_iban: dict[str, set[UUID]] = defaultdict(set)
        for member, iban in tx.execute(select(Contact.participant_id, Contact.iban).where(Contact.iban.is_not(None))):
            self.by_iban[iban or ""].add(member)
        self.batches = self._batches()

    def take(self, lines: list[BankLine]) -> list[BankLineView]:
        ids = _ids(lines)
        recorded = [payment for account in self.accounts.values() for payment in account.payments]
        by_line = {one.bank_line_id: one for one in recorded if one.bank_line_id}
        taken = {*ids}
        undone = {one.reverses_id for one in recorded}
        unclaimed = [
            one for one in recorded if one.bank_line_id not in taken and not one.reverses_id and one.id not in undone
        ]
        shown = []
        for line_id, line in zip(ids, lines, strict=True):
            match = self._match(line)
            if earlier := by_line.get(line_id):
                state = "known"
                reason = "was recorded, and reversed since" if earlier.id in undone else "was recorded before"
            elif not match.parts:
                state = "unmatched"
                reason = match.reason
            elif self._post(line_id, line, match, unclaimed):
                state = "matched"
                reason = match.reason
            else:
                state = "known"
                reason = "the same amount was recorded before, by hand or from another file"
            invoice = match.parts[0][0] if len(match.parts) == 1 else None
            shown.append(
                BankLineView.model_validate(
                    {
                        **{
                            "id": line_id,
                            "day": line.day,
                            "amount": f"{line.amount:.{max(2, -int(line.amount.as_tuple().exponent))}f}",
                        },
                        **{
                            "name": printable(line.name),
                            "text": printable(line.text),
                            "state": state,
                            "reason": reason,
                        },
                        "participant": invoice and self.names[invoice.participant_id],
                        "invoice": invoice.number if invoice and match.names_invoice else None,
                    }
                )
            )
        return shown

    def _post(self, line_id: UUID, line: BankLine, match: _Match, unclaimed: list[Payment]) -> bool:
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
            payments.post(self.tx, payment)
            is_new = True
        return is_new

    def _match(self, line: BankLine) -> _Match:
        texts = [cell.upper() for cell in line.cells]
        texts += ["".join(text.split()) for text in texts]
        named = self._named_invoices(texts)
        starts = (found for text in texts for found in _IBAN_START.findall(text))
        holders = {
            member for start in starts for n in range(15, len(start) + 1) for member in self.by_iban.get(start[:n], ())
        }
        members = {one.participant_id for one in named}
        if len(members) == 1:
            if holders and not holders & members:
                owner = self.names[named[0].participant_id]
                return _Match(f"names {named[0].number}, which is {owner}'s, but has another member's account")
            return self._into(line, named[-1], "by the invoice's number", len(named) == 1)
        if (
            batch := self.batches.pop(line.amount * 100, None)
            if line.currency in (None, "EUR") and not holders
            else None
        ):
            return batch
        if members or len(holders) > 1:
            return _Match("fits several members")
        own = [
            account
            for (member, currency), account in self.accounts.items()
            if member in holders and line.currency in (None, currency) and account.invoices
        ]
        if len(own) != 1:
            return _Match("names no invoice, and no account of a member who has one")
        latest = own[0].invoices[-1]
        if line.amount < 0 and line.amount.scaleb(latest.minor_digits) not in (
            *own[0].open_minor.values(),
            own[0].balance_minor,
        ):
            return _Match(f"went to {self.names[latest.participant_id]}, who is not owed this amount")
        return self._into(line, latest, "by the member's account", False)

    def _named_invoices(self, texts: list[str]) -> list[Invoice]:
        """A bank may break a number with a space, or run it into the digits that follow."""
        named = {}
        for found in (found for text in texts for found in _NUMBER.finditer(text)):
            year = int(found[1] or found[2])
            if invoice := self.by_number.get((year, int(found[3][:9]))) or self.by_number.get(
                (year, int(found[3][:5]))
            ):
                named[invoice.sequence] = invoice
        return [named[sequence] for sequence in sorted(named)]

    def _into(self, line: BankLine, invoice: Invoice, reason: str, names_invoice: bool) -> _Match:
        if line.currency not in (None, invoice.currency):
            return _Match(f"is in {printable(line.currency or '', 10)}, and {invoice.number} in {invoice.currency}")
        try:
            return _Match(reason, ((invoice, parse_minor(f"{line.amount:f}", invoice.minor_digits)),), names_invoice)
        except ValueError:
            return _Match(f"has more decimals than {invoice.currency}")

    def _batches(self) -> dict[object, _Match]:
        """By their sum in cents. A bank may book a whole SEPA file as one line."""
        found: dict[object, _Match] = {}
        for run_id in self.tx.scalars(
            select(InvoiceRun.id).order_by(InvoiceRun.made_at.desc()).limit(RECENT_RUNS)
        ).all():
            for kind in sepa.KINDS:
                parts = tuple(
                    (one.invoice, one.open_minor) for one in sepa.orders_of(self.tx, self.accounts, run_id, kind)[0]
                )
                if len(parts) > 1:
                    found[sum(minor for _, minor in parts)] = _Match(
                        f"is the sum of a run's {len(parts)} {kind}s", parts
                    )
        return found


def _is_same(earlier: Payment, new: Payment) -> bool:
    """Whether an earlier payment, typed in or read from another format, is this one."""
    days = 0 if earlier.bank_line_id else BY_HAND_WITHIN_DAYS
    return (
        (earlier.participant_id, earlier.currency, earlier.amount_minor)
        == (new.participant_id, new.currency, new.amount_minor)
        and abs((earlier.day - new.day).days) <= days
        and (earlier.invoice_id == new.invoice_id or None in (earlier.invoice_id, new.invoice_id))
    )
