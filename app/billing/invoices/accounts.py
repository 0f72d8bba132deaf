"""Who owes what. A payment goes to the invoice that it names, and what is left of it to the oldest that are open."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.accounts.caller import Caller
from app.billing.invoices.tables import Invoice, Payment
from app.core.views import Money, View
from solvers.money import format_minor


@dataclass
class Account:
    """One member's, in one currency."""

    invoices: list[Invoice] = field(default_factory=list)
    payments: list[Payment] = field(default_factory=list)
    open_minor: dict[UUID, int] = field(default_factory=dict)
    """By invoice."""
    spare_minor: int = 0
    """Paid by the member and not needed yet. Below zero, paid to it."""

    @property
    def balance_minor(self) -> int:
        return sum(self.open_minor.values()) - self.spare_minor

    def allocate(self) -> None:
        cancelled = {one.cancels_id for one in self.invoices}
        self.open_minor = {
            one.id: 0 if one.id in cancelled or one.cancels_id else one.total_minor for one in self.invoices
        }
        named: dict[UUID | None, int] = defaultdict(int)
        for payment in self.payments:
            named[payment.invoice_id] += payment.amount_minor
        self.spare_minor = sum(self._pay(invoice_id, minor) for invoice_id, minor in named.items())
        for invoice in self.invoices:
            self.spare_minor = self._pay(invoice.id, self.spare_minor)

    def _pay(self, invoice_id: UUID | None, minor: int) -> int:
        """Returns what is left over."""
        if invoice_id is None or self.open_minor[invoice_id] * minor <= 0:
            return minor
        used_minor = min(self.open_minor[invoice_id], minor, key=abs)
        self.open_minor[invoice_id] -= used_minor
        return minor - used_minor


Accounts = dict[tuple[UUID, str], Account]


def accounts_of(tx: Session, members: Collection[UUID] | None = None) -> Accounts:
    """By member and currency. One that is not there reads as empty."""
    accounts: Accounts = defaultdict(Account)
    invoices = select(Invoice).order_by(Invoice.sequence)
    payments = select(Payment).order_by(Payment.recorded_at, Payment.id)
    if members is not None:
        invoices = invoices.where(Invoice.participant_id.in_(members))
        payments = payments.where(Payment.participant_id.in_(members))
    # Payments first: one that is recorded meanwhile may name an invoice that is newer still.
    for payment in tx.scalars(payments).all():
        accounts[payment.participant_id, payment.currency].payments.append(payment)
    for invoice in tx.scalars(invoices):
        accounts[invoice.participant_id, invoice.currency].invoices.append(invoice)
    for account in accounts.values():
        account.allocate()
    return accounts


class Balance(View):
    participant_id: UUID
    participant: str
    currency: str
    balance: Money
    """Positive where the member owes it."""
    since: date | None
    """The date of the oldest document that is still open."""
    due_on: date | None
    open_invoices: list[str]
    """Their numbers."""


def list_balances(tx: Session, caller: Caller, participant_id: UUID | None = None) -> list[Balance]:
    """Of those with something open or paid too much, the longest open first. A member gets its own."""
    whose = participant_id if caller.is_operator else caller.id
    accounts = accounts_of(tx, None if whose is None else [whose])
    names = participants.names_of(tx, {member for member, _ in accounts})
    found = []
    for (member, currency), account in accounts.items():
        waiting = [one for one in account.invoices if account.open_minor[one.id]]
        if waiting or account.spare_minor:
            digits = (account.invoices or account.payments)[-1].minor_digits
            found.append(
                Balance(
                    participant_id=member,
                    participant=names[member],
                    currency=currency,
                    balance=format_minor(account.balance_minor, digits),
                    since=waiting[0].issued_on if waiting else None,
                    due_on=waiting[0].due_on if waiting else None,
                    open_invoices=[one.number for one in waiting],
                )
            )
    return sorted(found, key=lambda one: (one.since or date.max, one.participant, one.currency))
