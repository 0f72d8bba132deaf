"""Closing a month: the run with its preview, its files, and each invoice."""

from collections import defaultdict
from decimal import Decimal
from typing import Literal
from uuid import UUID

from fastapi import Response

from api.console.rendering import money
from api.console.uploads import Pending
from api.console.visits import Visit, Visiting, console_router
from app.accounts.caller import require_operator
from app.billing.invoices import accounts, files, issuer, issuing, runs, sepa, views
from app.billing.invoices.document import TITLES
from app.billing.invoices.issuing import Cancellation
from app.billing.invoices.runs import NewRun, RunPreview
from app.core.errors import NotFound
from app.core.views import Paging
from app.reports import month_end
from app.studies import invoice_jobs
from app.studies.jobs import JobView
from solvers.horizon import parse

router = console_router()
RUN = "/invoice-runs/{run_id}"
INVOICE = "/invoices/{invoice_id:uuid}"


@router.get("/invoices")
def invoices_page(visit: Visiting) -> Response:
    if visit.caller.is_operator and not visit.form.text("participant_id"):
        return _runs_page(visit, Pending(), None)
    whose = visit.form.uuid("participant_id") if visit.caller.is_operator else visit.caller.id
    with visit.db.reading() as tx:
        found = views.list_invoices(tx, visit.caller, visit.paging, whose)
        balances = accounts.list_balances(tx, visit.caller, whose)
    return visit.page("invoices/own.html", invoices=found, balances=balances, titles=TITLES)


@router.post("/invoices")
def run_invoices(visit: Visiting) -> Response:
    require_operator(visit.caller)
    form = visit.form
    pending = Pending()
    preview = None
    with form.catching():
        wanted = parse(NewRun, {name: form.day(name).isoformat() for name in ("from", "to")})
        with visit.db.reading() as tx:
            preview = runs.preview(tx, visit.caller, wanted)
        if pending.confirmed(form, wanted, *(one.model_dump_json() for one in preview.invoices)):
            done = invoice_jobs.run_or_queue(visit.db, visit.caller, wanted)
            if isinstance(done, JobView):
                visit.hint("job", done.id)
                return visit.redirect(f"/jobs/{done.id}")
            held_back = f" Members held back: {len(done.held_back):,}." if done.held_back else ""
            path = f"/invoice-runs/{done.id}" if done.invoices else "/invoices"
            return visit.redirect(path, f"Documents issued: {len(done.invoices):,}.{held_back}")
    return _runs_page(visit, pending, preview)


def _runs_page(visit: Visit, pending: Pending, preview: RunPreview | None) -> Response:
    last_month = month_end.previous_month(visit.today)
    with visit.db.reading() as tx:
        return visit.page(
            "invoices/runs.html",
            issuer=issuer.current(tx),
            runs=runs.list_runs(tx, visit.caller, visit.paging),
            month=month_end.first_to_invoice(tx, visit.today) or last_month,
            pending=pending,
            preview=preview,
            totals=_totals(preview) if preview else [],
            titles=TITLES,
        )


def _totals(preview: RunPreview) -> list[tuple[str, str, str]]:
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for one in preview.invoices:
        sums[one.currency, "Members receive" if one.total.startswith("-") else "Members pay"] += abs(Decimal(one.total))
    return [(label, money(f"{total:f}", currency), "With VAT") for (currency, label), total in sorted(sums.items())]


@router.get(RUN)
def run_page(run_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        found = runs.list_runs(tx, visit.caller, Paging(), run_id).items
        if not found:
            raise NotFound("there is no such invoice run")
        invoices = views.list_invoices(tx, visit.caller, visit.paging, run_id=run_id)
        orders = sepa.overview(tx, visit.caller, run_id)
    return visit.page("invoices/run.html", run=found[0], invoices=invoices, orders=orders, titles=TITLES)


@router.get(RUN + "/file")
def run_file(run_id: UUID, visit: Visiting, kind: Literal["zip", "debit", "transfer"] = "zip") -> Response:
    if kind == "zip":
        return visit.download(files.download_run(visit.db, visit.caller, run_id))
    with visit.db.reading() as tx:
        return visit.download(sepa.download(tx, visit.caller, run_id, kind))


@router.get(INVOICE)
def invoice_page(invoice_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        return visit.page("invoices/invoice.html", invoice=views.get(tx, visit.caller, invoice_id), titles=TITLES)


@router.get(INVOICE + "/file")
def invoice_file(invoice_id: UUID, visit: Visiting) -> Response:
    return visit.download(files.download(visit.db, visit.caller, invoice_id))


@router.post(INVOICE + "/cancel")
def cancel_invoice(invoice_id: UUID, visit: Visiting) -> Response:
    require_operator(visit.caller)
    with visit.form.catching():
        wanted = parse(Cancellation, {"reason": visit.form.text("reason")})
        with visit.db.transaction() as tx:
            note = issuing.cancel(tx, visit.caller, invoice_id, wanted)
        return visit.redirect(
            f"/invoices/{note.id}", "The invoice is cancelled. The next run invoices its entries again."
        )
    return invoice_page(invoice_id, visit)
