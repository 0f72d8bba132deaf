"""Finds whose payment a bank's line is. Whatever is not certain is left for the treasurer."""

import re
from collections import defaultdict
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.accounts.tables import Contact
from app.billing.invoices import sepa
from app.billing.invoices.accounts import accounts_of
from app.billing.invoices.tables import Invoice, InvoiceRun
from app.series.bank_files import BankLine
from solvers.errors import printable
from solvers.money import parse_minor

RECENT_RUNS = 6
_NUMBER = re.compile(r"(?:(?<=[A-Z])\W{0,2}(\d{4})\W{0,2}|(?<!\d)(\d{4})[-/])(\d{5,})")
_IBAN_START = re.compile(r"(?=([A-Z]{2}\d\d[A-Z0-9]{11,30}))")


@dataclass(frozen=True)
class Match:
    reason: str
    parts: tuple[tuple[Invoice, int], ...] = ()
    """An invoice of each account that it pays into, and the amount."""
    names_invoice: bool = True


class Matcher:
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

    def match(self, line: BankLine) -> Match:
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
                return Match(f"names {named[0].number}, which is {owner}'s, but has another member's account")
            return self._into(line, named[-1], "by the invoice's number", len(named) == 1)
        may_be_batch = line.currency in (None, "EUR") and not holders
        if may_be_batch and (batch := self.batches.pop(line.amount * 100, None)):
            return batch
        if members or len(holders) > 1:
            return Match("fits several members")
        own = [
            account
            for (member, currency), account in self.accounts.items()
            if member in holders and line.currency in (None, currency) and account.invoices
        ]
        if len(own) != 1:
            return Match("names no invoice, and no account of a member who has one")
        latest = own[0].invoices[-1]
        open_minor = (*own[0].open_minor.values(), own[0].balance_minor)
        if line.amount < 0 and line.amount.scaleb(latest.minor_digits) not in open_minor:
            return Match(f"went to {self.names[latest.participant_id]}, who is not owed this amount")
        return self._into(line, latest, "by the member's account", False)

    def _named_invoices(self, texts: list[str]) -> list[Invoice]:
        """A bank may break a number with a space, or run it into the digits that follow."""
        named = {}
        for found in (found for text in texts for found in _NUMBER.finditer(text)):
            year = int(found[1] or found[2])
            digits = found[3]
            invoice = self.by_number.get((year, int(digits[:9]))) or self.by_number.get((year, int(digits[:5])))
            if invoice:
                named[invoice.sequence] = invoice
        return [named[sequence] for sequence in sorted(named)]

    def _into(self, line: BankLine, invoice: Invoice, reason: str, names_invoice: bool) -> Match:
        if line.currency not in (None, invoice.currency):
            return Match(f"is in {printable(line.currency or '', 10)}, and {invoice.number} in {invoice.currency}")
        try:
            return Match(reason, ((invoice, parse_minor(f"{line.amount:f}", invoice.minor_digits)),), names_invoice)
        except ValueError:
            return Match(f"has more decimals than {invoice.currency}")

    def _batches(self) -> dict[object, Match]:
        """By their sum in cents. A bank may book a whole SEPA file as one line."""
        found: dict[object, Match] = {}
        recent = select(InvoiceRun.id).order_by(InvoiceRun.made_at.desc()).limit(RECENT_RUNS)
        for run_id in self.tx.scalars(recent).all():
            for kind in sepa.KINDS:
                orders, _ = sepa.orders_of(self.tx, self.accounts, run_id, kind)
                parts = tuple((one.invoice, one.open_minor) for one in orders)
                if len(parts) > 1:
                    found[sum(minor for _, minor in parts)] = Match(
                        f"is the sum of a run's {len(parts)} {kind}s", parts
                    )
        return found
