"""Invoices and payments. Amounts are signed as in the ledger, but for a payment: the member paid a positive one."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.jobs import Jobs
from hubmarket.client.models import (
    Balance,
    BankOrders,
    BankReceipt,
    Charges,
    ContactDetails,
    Invoice,
    InvoiceDetail,
    InvoiceRun,
    Issuer,
    Payment,
    RunPreview,
    RunReceipt,
)
from hubmarket.client.waiting import OnProgress

Day = date | str


class Invoices(Jobs):
    def put_issuer(self, **fields: Any) -> Issuer:
        """Needs `name`, `street`, `postcode`, `city`, `country` and `vat_percent`."""
        return self._call(Issuer, "PUT", "/issuer", given(**fields))

    def get_issuer(self) -> Issuer:
        return self._call(Issuer, "GET", "/issuer")

    def get_contact(self, participant_id: Id) -> ContactDetails:
        return self._call(ContactDetails, "GET", f"/participants/{uuid(participant_id)}/contact")

    def change_contact(self, participant_id: Id, **fields: str | None) -> ContactDetails:
        """None clears a field."""
        return self._call(
            ContactDetails, "PATCH", f"/participants/{uuid(participant_id)}/contact", fields, repeatable=True
        )

    def put_charges(
        self, market_id: Id, charges: list[Document], *, return_surplus: str | None = None, first_day: Day | None = None
    ) -> Charges:
        """A charge is as in `{"name": "Membership", "per": "month", "price": 2}`."""
        wanted = given(charges=charges, return_surplus=return_surplus, first_day=first_day)
        return self._call(Charges, "PUT", f"/markets/{uuid(market_id)}/charges", wanted)

    def get_charges(self, market_id: Id) -> Charges:
        return self._call(Charges, "GET", f"/markets/{uuid(market_id)}/charges")

    def preview_invoices(self, first_day: Day, last_day: Day) -> RunPreview:
        return self._call(
            RunPreview, "POST", "/invoice-runs/preview", {"from": first_day, "to": last_day}, repeatable=True
        )

    def run_invoices(
        self, first_day: Day, last_day: Day, *, timeout_seconds: float | None = None, progress: OnProgress | None = None
    ) -> RunReceipt:
        """A large run is a job, for which this waits as `wait_for_job` does."""
        answer = self._send("POST", "/invoice-runs", {"from": first_day, "to": last_day})
        return self._now_or_from_job(RunReceipt, answer, timeout_seconds, progress)

    def list_invoice_runs(self) -> Iterator[InvoiceRun]:
        return self._pages(InvoiceRun, "/invoice-runs")

    def list_bank_orders(self, run_id: Id) -> Iterator[BankOrders]:
        return self._pages(BankOrders, f"/invoice-runs/{uuid(run_id)}/bank-orders", limit=None)

    def export_invoice_run(self, run_id: Id, format: str = "zip", *, day: Day | None = None) -> bytes:
        """`format` is `zip` for the PDFs, or `debit` or `transfer` for a SEPA file."""
        return self._send("GET", f"/invoice-runs/{uuid(run_id)}/file", params={"format": format, "day": day}).content

    def list_invoices(
        self, *, participant_id: Id | None = None, run_id: Id | None = None, number: str | None = None
    ) -> Iterator[Invoice]:
        return self._pages(Invoice, "/invoices", participant_id=participant_id, run_id=run_id, number=number)

    def get_invoice(self, invoice_id: Id) -> InvoiceDetail:
        return self._call(InvoiceDetail, "GET", f"/invoices/{uuid(invoice_id)}")

    def export_invoice(self, invoice_id: Id) -> bytes:
        """The PDF."""
        return self._send("GET", f"/invoices/{uuid(invoice_id)}/file").content

    def cancel_invoice(self, invoice_id: Id, reason: str) -> Invoice:
        """Returns the credit note."""
        return self._call(Invoice, "POST", f"/invoices/{uuid(invoice_id)}/cancel", {"reason": reason}, repeatable=True)

    def record_payment(self, amount: Decimal | str, day: Day, **fields: Any) -> Payment:
        """Needs `invoice_id` or `participant_id`. The others are `currency`, `note` and `bank_line_id`."""
        text = f"{amount:f}" if isinstance(amount, Decimal) else amount
        return self._call(Payment, "POST", "/payments", given(amount=text, day=day, **fields), repeatable=True)

    def list_payments(self, participant_id: Id | None = None) -> Iterator[Payment]:
        return self._pages(Payment, "/payments", participant_id=participant_id)

    def reverse_payment(self, payment_id: Id, reason: str) -> Payment:
        return self._call(Payment, "POST", f"/payments/{uuid(payment_id)}/reverse", {"reason": reason}, repeatable=True)

    def upload_bank_file(self, file: bytes, **options: Any) -> BankReceipt:
        """`options` are `preview`, `date_order`, `decimal`, `encoding` and `sheet`."""
        return self._call(BankReceipt, "POST", "/bank-files", params=options, repeatable=True, files={"file": file})

    def list_balances(self) -> Iterator[Balance]:
        return self._pages(Balance, "/balances", limit=None)

    def export_ledger(self, first_day: Day, last_day: Day, *, by: str | None = None) -> bytes:
        """As CSV. With `by="posting"`, it has what was posted on these days, whichever day that is for."""
        return self._send("GET", "/ledger/file", params={"from": first_day, "to": last_day, "by": by}).content
