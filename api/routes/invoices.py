from datetime import date
from typing import Annotated, Literal
from uuid import UUID

from fastapi import Query, Response

from api.dependencies import Anyone, Db, HintLater, Operator, Pages, v1_router
from api.downloads import answer_or_job, as_response, file_of
from app.accounts import contact_details
from app.accounts.contact_details import ContactDetails
from app.billing.invoices import charges, files, issuer, issuing, runs, sepa, views
from app.billing.invoices.charges import Charges, ChargesView
from app.billing.invoices.issuer import Issuer, IssuerView
from app.billing.invoices.issuing import Cancellation
from app.billing.invoices.runs import NewRun, RunPreview, RunReceipt, RunView
from app.billing.invoices.sepa import BankOrders
from app.billing.invoices.views import InvoiceDetail, InvoiceView
from app.core.views import Page
from app.studies import invoice_jobs
from app.studies.jobs import JobView

router = v1_router("Invoices")


@router.put("/issuer")
def put_issuer(wanted: Issuer, caller: Operator, db: Db) -> IssuerView:
    """Operator only. Who issues the invoices. Those that are issued keep what they say."""
    with db.transaction() as tx:
        return issuer.put(tx, caller, wanted)


@router.get("/issuer")
def get_issuer(caller: Operator, db: Db) -> IssuerView:
    """Operator only."""
    with db.reading() as tx:
        return issuer.get(tx, caller)


@router.get("/participants/{participant_id}/contact")
def get_contact(participant_id: UUID, caller: Anyone, db: Db) -> ContactDetails:
    """For the participant and the operator. Its address, VAT treatment and bank account."""
    with db.reading() as tx:
        return contact_details.get(tx, caller, participant_id)


@router.patch("/participants/{participant_id}/contact")
def change_contact(participant_id: UUID, wanted: ContactDetails, caller: Operator, db: Db) -> ContactDetails:
    """Operator only. A member list does the same for many."""
    with db.transaction() as tx:
        return contact_details.change(tx, caller, participant_id, wanted)


@router.put("/markets/{market_id}/charges")
def put_charges(market_id: UUID, wanted: Charges, caller: Operator, db: Db) -> ChargesView:
    """Operator only. Replaces the market's fees from a first day on. Each invoice run posts them."""
    with db.transaction() as tx:
        return charges.put(tx, caller, market_id, wanted)


@router.get("/markets/{market_id}/charges")
def get_charges(market_id: UUID, caller: Anyone, db: Db) -> ChargesView:
    """The last that were set."""
    with db.reading() as tx:
        return charges.get(tx, caller, market_id)


@router.post("/invoice-runs/preview")
def preview_invoices(wanted: NewRun, caller: Operator, db: Db) -> RunPreview:
    """Operator only. What a run would issue, who would be held back, and what is not settled yet."""
    with db.reading() as tx:
        return runs.preview(tx, caller, wanted)


@router.post(
    "/invoice-runs",
    response_model=RunReceipt,
    responses={202: {"model": JobView, "description": "A large run is queued. The job's answer is the receipt."}},
)
def run_invoices(wanted: NewRun, caller: Operator, db: Db, hint: HintLater) -> Response:
    """Operator only. Issues a document for each member's entries that no invoice holds yet."""
    answer = invoice_jobs.run_or_queue(db, caller, wanted)
    return answer_or_job(answer, hint)


@router.get("/invoice-runs")
def list_invoice_runs(caller: Operator, db: Db, paging: Pages) -> Page[RunView]:
    """Operator only. The latest first."""
    with db.reading() as tx:
        return runs.list_runs(tx, caller, paging)


@router.get("/invoice-runs/{run_id}/bank-orders")
def list_bank_orders(run_id: UUID, caller: Operator, db: Db) -> Page[BankOrders]:
    """Operator only. What the run's two SEPA files would hold now, and what they would leave out."""
    with db.reading() as tx:
        return Page(items=sepa.overview(tx, caller, run_id), next_cursor=None)


@router.get("/invoice-runs/{run_id}/file", **file_of(files.ZIP, sepa.XML))
def export_invoice_run(
    run_id: UUID,
    caller: Operator,
    db: Db,
    form: Annotated[Literal["zip", "debit", "transfer"], Query(alias="format")] = "zip",
    day: Annotated[date | None, Query(description="When the bank should act.")] = None,
) -> Response:
    """Operator only. All its PDFs, or its open amounts as a SEPA direct debit or credit transfer."""
    if form == "zip":
        return as_response(files.download_run(db, caller, run_id))
    with db.reading() as tx:
        return as_response(sepa.download(tx, caller, run_id, form, day))


@router.get("/invoices")
def list_invoices(
    caller: Anyone,
    db: Db,
    paging: Pages,
    participant_id: UUID | None = None,
    run_id: UUID | None = None,
    number: Annotated[str | None, Query(max_length=100)] = None,
) -> Page[InvoiceView]:
    """The caller's own; for an operator, all of them. The latest first."""
    with db.reading() as tx:
        return views.list_invoices(tx, caller, paging, participant_id, run_id, number)


@router.get("/invoices/{invoice_id}")
def get_invoice(invoice_id: UUID, caller: Anyone, db: Db) -> InvoiceDetail:
    """For its participant and the operator."""
    with db.reading() as tx:
        return views.get(tx, caller, invoice_id)


@router.get("/invoices/{invoice_id}/file", **file_of(files.PDF))
def export_invoice(invoice_id: UUID, caller: Anyone, db: Db) -> Response:
    """For its participant and the operator. The PDF, with its EN 16931 XML inside."""
    return as_response(files.download(db, caller, invoice_id))


@router.post("/invoices/{invoice_id}/cancel")
def cancel_invoice(invoice_id: UUID, wanted: Cancellation, caller: Operator, db: Db) -> InvoiceView:
    """Operator only. Answers with the credit note. The entries go on the next run's invoice."""
    with db.transaction() as tx:
        return issuing.cancel(tx, caller, invoice_id, wanted)
