"""What an invoice says. It is stored as it was issued, and the PDF and the XML are made from it alone.

Amounts are signed as in the ledger: the member pays a positive one.
"""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal
from uuid import UUID

from app.billing.invoices.tables import InvoiceKind
from app.core.views import View
from solvers.money import to_minor

TITLES = {"invoice": "Invoice", "self_billed": "Self-billed invoice", "credit_note": "Credit note"}


class Tax(View):
    treatment: Literal["rate", "exempt", "reverse_charge"]
    percent: Decimal = Decimal(0)
    reason: str = ""


class Party(View):
    reference: str
    name: str
    street: str
    postcode: str
    city: str
    country: str
    vat_id: str | None
    tax_number: str | None = None
    email: str | None
    iban: str | None


class Line(View):
    market_id: UUID
    subject: str
    """`energy`, `adjustment`, or the name of a charge after `charge `."""
    title: str
    detail: str = ""
    first_day: date
    last_day: date
    quantity: float | None = None
    unit: str = ""
    price: float | None = None
    """Null where the quantity has only an average price."""
    amount_minor: int
    tax: Tax
    is_supply: bool
    """Whether it is for what the member supplied."""
    corrects: str | None = None
    """The number of an earlier document."""


class Energy(View):
    carrier: str
    taken_kwh: float
    given_kwh: float
    shared_taken_kwh: float
    shared_given_kwh: float


class Figures(View):
    """Of the days that are invoiced for the first time."""

    energy: list[Energy]
    chart: list[tuple[date, float, float]]
    """Each day's kWh taken and given, of the first carrier."""
    alone_minor: int | None
    saved_minor: int | None
    provisional_days: int


class TaxSum(View):
    treatment: str
    percent: Decimal
    net_minor: int
    vat_minor: int


class Document(View):
    number: str = ""
    kind: InvoiceKind
    issuer: Party
    member: Party
    currency: str
    minor_digits: int
    first_day: date
    last_day: date
    issued_on: date
    due_on: date
    lines: list[Line]
    figures: Figures | None = None
    paid_minor: int = 0
    """What the member had paid in advance."""
    creditor_id: str | None = None
    debit_mandate: str | None = None
    """These two are set where the amount is collected."""
    cancels: str | None = None
    reason: str | None = None
    member_sells: bool = False
    """Whether the member stands as the seller."""

    @property
    def net_minor(self) -> int:
        return sum(line.amount_minor for line in self.lines)

    @property
    def vat_minor(self) -> int:
        return sum(one.vat_minor for one in tax_sums(self.lines))

    @property
    def total_minor(self) -> int:
        return self.net_minor + self.vat_minor

    @property
    def due_minor(self) -> int:
        return self.total_minor - self.paid_minor


def tax_sums(lines: Iterable[Line]) -> list[TaxSum]:
    """Rounds VAT once for each rate, halves away from zero."""
    nets_minor = Counter[tuple[str, Decimal]]()
    for line in lines:
        nets_minor[line.tax.treatment, line.tax.percent] += line.amount_minor
    return [
        TaxSum(
            treatment=treatment, percent=percent, net_minor=net, vat_minor=to_minor(net * Fraction(percent) / 100, 0)
        )
        for (treatment, percent), net in sorted(nets_minor.items(), reverse=True)
    ]
