from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response, UploadFile

from api.dependencies import Anyone, Db, Operator, Pages, upload_router, v1_router
from api.downloads import as_response, file_of
from api.routes.metering import FirstDay, LastDay
from app.billing.invoices import accounts, bank_uploads, payments
from app.billing.invoices.accounts import Balance
from app.billing.invoices.bank_uploads import BankReceipt, BankUpload
from app.billing.invoices.payments import NewPayment, PaymentReversal, PaymentView
from app.billing.statements import Basis
from app.core.views import Page
from app.reports import ledger_file

documents = v1_router("Payments")
files = upload_router("Payments")


@documents.post("/payments")
def record_payment(wanted: NewPayment, caller: Operator, db: Db) -> PaymentView:
    """Operator only. Records money that came in or went out. It may be a part of an invoice, or more."""
    with db.transaction() as tx:
        return payments.record(tx, caller, wanted)


@documents.get("/payments")
def list_payments(caller: Anyone, db: Db, paging: Pages, participant_id: UUID | None = None) -> Page[PaymentView]:
    """The caller's own; for an operator, all of them. The latest first."""
    with db.reading() as tx:
        return payments.list_payments(tx, caller, paging, participant_id)


@documents.post("/payments/{payment_id}/reverse")
def reverse_payment(payment_id: UUID, wanted: PaymentReversal, caller: Operator, db: Db) -> PaymentView:
    """Operator only. Records the opposite of a payment that was recorded by mistake."""
    with db.transaction() as tx:
        return payments.reverse(tx, caller, payment_id, wanted)


@files.post("/bank-files")
def upload_bank_file(caller: Operator, db: Db, wanted: Annotated[BankUpload, Query()], file: UploadFile) -> BankReceipt:
    """Operator only. Records the members' payments in a CSV or camt.053 file. The same file twice changes nothing."""
    return bank_uploads.upload(db, caller, file.file.read(), wanted)


@documents.get("/balances")
def list_balances(caller: Anyone, db: Db) -> Page[Balance]:
    """Who owes what and since when, the longest open first. A member gets its own."""
    with db.reading() as tx:
        return Page(items=accounts.list_balances(tx, caller), next_cursor=None)


@documents.get("/ledger/file", **file_of("text/csv"))
def export_ledger(caller: Anyone, db: Db, first_day: FirstDay, last_day: LastDay, by: Basis = "delivery") -> Response:
    """The entries of some days as CSV, each with its invoice. A member gets its own."""
    with db.reading() as tx:
        return as_response(ledger_file.download(tx, caller, first_day, last_day, by))


router = APIRouter()
router.include_router(documents)
router.include_router(files)
