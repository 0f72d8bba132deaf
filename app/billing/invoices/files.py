"""An invoice's PDF. The first that is made is stored, so that a new release cannot change an issued document."""

import io
import zipfile
from collections.abc import Iterator
from uuid import UUID

from sqlalchemy import select

from app.accounts.caller import Caller, require_operator
from app.billing.invoices import fonts, views
from app.billing.invoices.document import Document
from app.billing.invoices.tables import Invoice, InvoiceFile
from app.core.database import Database
from app.core.downloads import Download
from app.core.errors import NotFound
from app.core.locks import lock

PDF = "application/pdf"
ZIP = "application/zip"
EN_16931_DIGITS = 2


def render(document: Document) -> bytes:
    """The page with its XML inside."""
    # These libraries take a second to load, which only a process that writes invoices should pay.
    from app.billing.invoices import e_invoice, page

    return e_invoice.embedded_in(page.draw(document), document)


def warnings(document: Document) -> Iterator[str]:
    if lacking := fonts.lacking(document.model_dump_json()):
        yield f"the PDF's font lacks {' '.join(lacking[:10])}, and prints {fonts.STAND_IN}; set a billing_name"
    if document.minor_digits > EN_16931_DIGITS:
        yield f"{document.currency} has more decimals than EN 16931 allows, so the XML breaks that rule"


def pdf_of(db: Database, invoice_id: UUID) -> bytes:
    with db.reading() as tx:
        if stored := tx.get(InvoiceFile, invoice_id):
            return stored.pdf
        document = Document.model_validate_json(tx.get_one(Invoice, invoice_id).document)
    content = render(document)
    with db.transaction() as tx:
        lock(tx, f"invoice file {invoice_id}")
        if stored := tx.get(InvoiceFile, invoice_id):
            return stored.pdf
        tx.add(InvoiceFile(invoice_id=invoice_id, pdf=content))
    return content


def download(db: Database, caller: Caller, invoice_id: UUID) -> Download:
    with db.reading() as tx:
        invoice = views.visible_invoice(tx, caller, invoice_id)
    return Download(f"{invoice.number}.pdf", PDF, pdf_of(db, invoice.id))


def download_run(db: Database, caller: Caller, run_id: UUID) -> Download:
    """All of a run's documents, to print or to send."""
    require_operator(caller)
    with db.reading() as tx:
        invoices = tx.scalars(select(Invoice).filter_by(run_id=run_id).order_by(Invoice.sequence)).all()
    if not invoices:
        raise NotFound("there is no such invoice run")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for invoice in invoices:
            archive.writestr(f"{invoice.number}.pdf", pdf_of(db, invoice.id))
    return Download(f"invoices-{invoices[0].last_day}.zip", ZIP, content.getvalue())
