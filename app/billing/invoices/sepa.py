"""A run's open amounts as SEPA files for the bank. What has been paid since is left out."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Contact
from app.billing.invoices import issuer as issuers
from app.billing.invoices.accounts import Accounts, accounts_of
from app.billing.invoices.document import Document
from app.billing.invoices.tables import Invoice
from app.core.database import now
from app.core.downloads import Download
from app.core.errors import Conflict, NotFound
from app.core.views import Money, View
from solvers.documents import canonical, sha256
from solvers.errors import invalid
from solvers.money import format_minor

OrderKind = Literal["debit", "transfer"]
KINDS: tuple[OrderKind, ...] = ("debit", "transfer")
XML = "application/xml"
SCHEMAS = {"debit": "pain.008.001.08", "transfer": "pain.001.001.09"}


@dataclass(frozen=True)
class Order:
    invoice: Invoice
    name: str
    contact: Contact
    open_minor: int


class BankOrders(View):
    kind: OrderKind
    orders: int
    total: Money
    """In euros."""
    left_out: list[str]
    """Documents that would belong here, each with its reason."""


def orders_of(tx: Session, accounts: Accounts, run_id: UUID, kind: OrderKind) -> tuple[list[Order], list[str]]:
    """Only an invoice that announced a debit is collected: its member would otherwise pay twice."""
    query = select(Invoice, Invoice.document, Contact).outerjoin(
        Contact, Contact.participant_id == Invoice.participant_id
    )
    orders = []
    left_out = []
    for invoice, text, contact in tx.execute(query.where(Invoice.run_id == run_id).order_by(Invoice.sequence)):
        open_minor = accounts[invoice.participant_id, invoice.currency].open_minor.get(invoice.id, 0)
        document = Document.model_validate_json(text)
        if not (open_minor < 0 if kind == "transfer" else open_minor > 0 and document.debit_mandate):
            continue
        needed = ("iban",) if kind == "transfer" else ("iban", "debit_mandate", "debit_mandate_date")
        if invoice.currency != "EUR":
            left_out.append(f"{invoice.number} is not in euros")
        elif missing := [name for name in needed if not getattr(contact, name, None)]:
            left_out.append(f"{invoice.number}: {document.member.name} has no {missing[0].replace('iban', 'IBAN')}")
        else:
            orders.append(Order(invoice, contact.billing_name or document.member.name, contact, open_minor))
    return orders, left_out


def _accounts(tx: Session, caller: Caller, run_id: UUID) -> Accounts:
    require_operator(caller)
    if not (members := set(tx.scalars(select(Invoice.participant_id).filter_by(run_id=run_id)))):
        raise NotFound("there is no such invoice run")
    return accounts_of(tx, members)


def overview(tx: Session, caller: Caller, run_id: UUID) -> list[BankOrders]:
    accounts = _accounts(tx, caller, run_id)
    found = []
    for kind in KINDS:
        orders, left_out = orders_of(tx, accounts, run_id, kind)
        total = format_minor(sum(abs(order.open_minor) for order in orders), 2)
        found.append(BankOrders(kind=kind, orders=len(orders), total=total, left_out=left_out))
    return found


def download(tx: Session, caller: Caller, run_id: UUID, kind: OrderKind, day: date | None = None) -> Download:
    """`day` is when the bank should act: by default the due date of debits, and tomorrow for transfers.

    The same orders always get the same message id, by which a bank knows a file that it has had before.
    """
    from sepaxml import SepaDD, SepaTransfer

    orders, left_out = orders_of(tx, _accounts(tx, caller, run_id), run_id, kind)
    issuer = issuers.required(tx)
    if not orders:
        raise Conflict("; ".join([f"this run has no open amount for a {kind}", *left_out[:3]]))
    if not issuer.iban or (kind == "debit" and not issuer.creditor_id):
        raise Conflict(f"a {kind} needs the issuer's {'creditor_id' if issuer.iban else 'iban'}")
    today = now(tx).date()
    earliest = max(order.invoice.due_on for order in orders) if kind == "debit" else today
    if day and day < max(today, earliest):
        raise invalid(
            "day", f"is before {max(today, earliest)}" + ", the date that the invoices announce" * (earliest > today)
        )
    day = day or max(today + timedelta(days=1), earliest)
    config = {
        "name": issuer.name,
        "IBAN": issuer.iban,
        "batch": True,
        "currency": "EUR",
        "creditor_id": issuer.creditor_id,
    }
    message = (SepaDD if kind == "debit" else SepaTransfer)(config, schema=SCHEMAS[kind])
    message_id = sha256(canonical([[str(order.invoice.id), order.open_minor] for order in orders]))[:32]
    for order in orders:
        number = order.invoice.number
        payment = {"name": order.name, "IBAN": order.contact.iban, "amount": abs(order.open_minor)}
        payment |= {"description": number, "endtoend_id": number}
        if kind == "debit":
            signed = date.fromisoformat(order.contact.debit_mandate_date or "")
            message.add_payment(
                payment
                | {
                    "type": "RCUR",
                    "collection_date": day,
                    "mandate_id": order.contact.debit_mandate,
                    "mandate_date": signed,
                }
            )
        else:
            message.add_payment(payment | {"execution_date": day})
    # sepaxml draws an id at random, and writes it before it can be given another.
    content = message.export(validate=True).replace(message.msg_id.encode(), message_id.encode())
    return Download(f"sepa-{kind}-{orders[0].invoice.last_day}.xml", XML, content)
