"""Money that has moved between a member and the issuer. A wrong payment is reversed, and never edited."""

from datetime import date, datetime
from typing import Annotated, Any
from uuid import UUID, uuid5

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session, aliased

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.billing import ledger
from app.billing.amounts import TypedAmount, typed_minor
from app.billing.invoices.issuer import lock_invoicing
from app.billing.invoices.tables import Invoice, Payment
from app.core.database import now
from app.core.errors import Conflict, NotFound
from app.core.views import Money, Page, Paging, View, paged
from app.markets.schedule import Day
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import Model, Sentence
from solvers.money import format_minor


class NewPayment(Model):
    """The same payment twice is recorded once. To record it again, give it another day or note."""

    invoice_id: UUID | None = None
    participant_id: UUID | None = None
    """In place of an invoice. The payment then goes to the oldest that are open."""
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = None
    """Needed only where no invoice is named, and the member has invoices in several."""
    amount: TypedAmount
    """A decimal string. Positive where the member paid, and negative where it was paid."""
    day: Day
    note: Sentence | None = None
    bank_line_id: UUID | None = None
    """The line of a bank's file that it stands for, which is then known when a file has it again."""


class PaymentReversal(Model):
    reason: Sentence


class PaymentView(View):
    id: UUID
    participant_id: UUID
    participant: str
    invoice_id: UUID | None
    invoice: str | None
    """Its number."""
    currency: str
    amount: Money
    """Positive where the member paid."""
    day: date
    note: str
    from_bank_file: bool
    reverses_id: UUID | None
    reversed_by_id: UUID | None
    recorded_at: datetime


def record(tx: Session, caller: Caller, wanted: NewPayment) -> PaymentView:
    require_operator(caller)
    lock_invoicing(tx)
    invoice = _invoice_for(tx, wanted)
    amount_minor = typed_minor(wanted.amount, invoice.currency, invoice.minor_digits, "record")
    asked = wanted.model_copy(
        update={"amount": str(amount_minor), "participant_id": None, "currency": invoice.currency}
    )
    payment_id = uuid5(invoice.participant_id, canonical(asked.document()))
    # One that was reversed may be recorded again.
    while reversal_id := tx.scalar(select(Payment.id).filter_by(reverses_id=payment_id)):
        payment_id = uuid5(reversal_id, "again")
    if tx.get(Payment, payment_id) is None:
        payment = to_account_of(invoice, amount_minor, wanted.day, wanted.note or "")
        payment.id = payment_id
        payment.invoice_id = wanted.invoice_id
        payment.bank_line_id = wanted.bank_line_id
        post(tx, payment)
        _audit(tx, caller, "payment.recorded", payment)
    return _view_of(tx, caller, payment_id)


def _invoice_for(tx: Session, wanted: NewPayment) -> Invoice:
    """The one that is named, or else the member's latest."""
    if wanted.invoice_id:
        invoice = tx.get(Invoice, wanted.invoice_id)
        if invoice is None or wanted.participant_id not in (None, invoice.participant_id):
            raise invalid("invoice_id", "is no invoice" + " of that member" * bool(invoice))
        if wanted.currency not in (None, invoice.currency):
            raise invalid("currency", f"the invoice is in {invoice.currency}")
        return invoice
    if wanted.participant_id is None:
        raise invalid("invoice_id", "name an invoice or a participant")
    own = tx.scalars(select(Invoice).filter_by(participant_id=wanted.participant_id).order_by(Invoice.sequence))
    latest = {one.currency: one for one in own if wanted.currency in (None, one.currency)}
    if not latest:
        raise invalid("participant_id", "has no invoice yet" + f" in {wanted.currency}" * bool(wanted.currency))
    if len(latest) > 1:
        raise invalid("currency", f"this member has invoices in {' and '.join(sorted(latest))}; name one")
    return latest.popitem()[1]


def to_account_of(found: Invoice | Payment, amount_minor: int, day: date, note: str) -> Payment:
    """A payment for the same member, currency and market. It still lacks its id."""
    same = {name: getattr(found, name) for name in ("participant_id", "market_id", "currency", "minor_digits")}
    return Payment(**same, amount_minor=amount_minor, day=day, note=note)


def post(tx: Session, payment: Payment) -> None:
    """The caller holds the lock on invoicing."""
    payment.recorded_at = now(tx)
    tx.add(payment)
    lines = lines_of(payment, tx.get_one(Participant, payment.participant_id).name)
    ledger.post_day(tx, payment.market_id, payment.day, None, ledger.PAYMENT, reference(payment.id), lines)


def reference(payment_id: UUID) -> str:
    return f"payment {payment_id}"


def lines_of(payment: Payment, name: str) -> list[ledger.Line]:
    own = ledger.participant_line(payment.participant_id, name, -payment.amount_minor)
    return [own, ledger.Line(ledger.BANK, payment.amount_minor)]


def reverse(tx: Session, caller: Caller, payment_id: UUID, wanted: PaymentReversal) -> PaymentView:
    """Records the opposite, or answers with the reversal that there is."""
    require_operator(caller)
    lock_invoicing(tx)
    payment = tx.get(Payment, payment_id)
    if payment is None:
        raise NotFound("there is no such payment")
    if payment.reverses_id:
        raise Conflict("this reverses another payment; record that one again instead")
    reversal_id = uuid5(payment.id, "reversal")
    if tx.get(Payment, reversal_id) is None:
        reversal = to_account_of(payment, -payment.amount_minor, payment.day, wanted.reason)
        reversal.id = reversal_id
        reversal.invoice_id = payment.invoice_id
        reversal.reverses_id = payment.id
        post(tx, reversal)
        _audit(tx, caller, "payment.reversed", payment)
    return _view_of(tx, caller, reversal_id)


def _audit(tx: Session, caller: Caller, action: str, payment: Payment) -> None:
    name = tx.get_one(Participant, payment.participant_id).name
    amount = f"{format_minor(payment.amount_minor, payment.minor_digits)} {payment.currency}"
    audit.record(tx, caller, action, payment.participant_id, participant=name, amount=amount, day=str(payment.day))


def _view_of(tx: Session, caller: Caller, payment_id: UUID) -> PaymentView:
    return _list(tx, caller, Paging(1), Payment.id == payment_id).items[0]


def list_payments(tx: Session, caller: Caller, paging: Paging, participant_id: UUID | None = None) -> Page[PaymentView]:
    """The latest first. A member gets its own."""
    return _list(tx, caller, paging, *([Payment.participant_id == participant_id] if participant_id else []))


def _list(tx: Session, caller: Caller, paging: Paging, *conditions: Any) -> Page[PaymentView]:
    reversal = aliased(Payment)
    query = (
        select(Payment, Participant.name, Invoice.number, reversal.id)
        .join(Participant, Participant.id == Payment.participant_id)
        .outerjoin(Invoice, Invoice.id == Payment.invoice_id)
        .outerjoin(reversal, reversal.reverses_id == Payment.id)
        .where(*conditions, *([] if caller.is_operator else [Payment.participant_id == caller.id]))
    )
    return paged(tx, query, [Payment.recorded_at, Payment.id], paging, _view, descending=True)


def _view(payment: Payment, name: str, number: str | None, reversed_by_id: UUID | None) -> PaymentView:
    columns = ("id", "participant_id", "invoice_id", "currency", "day", "note", "reverses_id", "recorded_at")
    return PaymentView(
        **{column: getattr(payment, column) for column in columns},
        participant=name,
        invoice=number,
        amount=format_minor(payment.amount_minor, payment.minor_digits),
        from_bank_file=payment.bank_line_id is not None,
        reversed_by_id=reversed_by_id,
    )
