"""Who owes what, the bank's file, and payments by hand."""

from typing import Any
from uuid import UUID

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.pages.members import named_in
from api.console.slices import page_of
from api.console.uploads import Pending
from api.console.visits import Visit, Visiting, console_router
from app.billing.invoices import accounts, bank_uploads, payments, views
from app.billing.invoices.bank_uploads import BankReceipt, BankUpload
from app.billing.invoices.payments import NewPayment, PaymentReversal
from app.core.views import Paging
from app.series.bank_files import BankFileOptions
from solvers.errors import invalid
from solvers.horizon import parse

router = console_router(operator_only=True)


@router.get("/balances")
def balances_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        found = accounts.list_balances(tx, visit.caller)
    return visit.page("invoices/balances.html", balances=page_of(found, visit.paging))


@router.get("/bank-file")
def bank_page(visit: Visiting) -> Response:
    return _bank_page(visit, Pending(), None)


@router.post("/bank-file")
def upload_bank_file(visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    receipt = None
    with form.catching():
        content = pending.take(form)
        wanted = parse(BankUpload, {name: form.text(name) for name in BankFileOptions.model_fields if form.text(name)})
        wanted = wanted.model_copy(update={"preview": not pending.confirmed(form, wanted)})
        receipt = bank_uploads.upload(visit.db, visit.caller, content, wanted)
    return _bank_page(visit, Pending() if receipt and receipt.stored else pending, receipt)


def _bank_page(visit: Visit, pending: Pending, receipt: BankReceipt | None) -> Response:
    preview = receipt if receipt and not receipt.stored else None
    return visit.page("invoices/bank.html", pending=pending, receipt=receipt, preview=preview)


@router.get("/payments")
def payments_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        return visit.page("invoices/payments.html", payments=payments.list_payments(tx, visit.caller, visit.paging))


@router.post("/payments")
def record_payment(visit: Visiting) -> Response:
    form = visit.form
    with form.catching(participant_id="member", invoice_id="invoice"):
        typed = {name: form.text(name) for name in ("note", "bank_line_id", "currency") if form.text(name)}
        typed["amount"] = form.signed_amount()
        typed["day"] = form.day("day").isoformat()
        with visit.db.transaction() as tx:
            done = payments.record(tx, visit.caller, parse(NewPayment, typed | _whose(tx, visit)))
        return visit.redirect("/payments", f"The payment is recorded for {done.participant}.")
    return payments_page(visit)


def _whose(tx: Session, visit: Visit) -> dict[str, Any]:
    whose = {"participant_id": str(named_in(tx, visit, "member"))} if visit.form.text("member") else {}
    if number := visit.form.text("invoice"):
        if not (found := views.list_invoices(tx, visit.caller, Paging(1), number=number).items):
            raise invalid("invoice", "there is none with this number")
        whose["invoice_id"] = str(found[0].id)
    return whose


@router.post("/payments/{payment_id}/reverse")
def reverse_payment(payment_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            payments.reverse(tx, visit.caller, payment_id, PaymentReversal(reason="Recorded by mistake"))
        return visit.redirect("/payments", "The payment is reversed.")
    return payments_page(visit)
