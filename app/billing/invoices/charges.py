"""A market's fees, and whether it hands its surplus back."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self
from uuid import UUID

from pydantic import Field, model_validator
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.billing.invoices.issuer import Percent, lock_invoicing
from app.billing.invoices.tables import ChargesVersion, InvoiceRun
from app.core.database import now
from app.core.views import View
from app.markets import announcing
from app.markets.members import visible_market
from app.markets.schedule import Day
from solvers.documents import canonical
from solvers.fields import Carrier, Model, Name, refuse

MAX_CHARGES = 20
SURPLUS_NAME = "Surplus handed back"
EnergyKind = Literal["taken", "given", "shared_taken", "shared_given"]
SurplusRule = Literal["equally", "by_kwh"]
BASIS_NAMES = {
    "month": "month",
    "metering_point": "metering point and month",
    "taken": "kWh taken",
    "given": "kWh given",
    "shared_taken": "kWh taken from neighbours",
    "shared_given": "kWh given to neighbours",
}
SURPLUS_NAMES = {None: "kept by the operator", "equally": "handed back in equal parts", "by_kwh": "handed back by kWh"}


class Charge(Model):
    name: Name
    """As the invoice has it."""
    per: Literal["month", "metering_point", "kwh"]
    """A member's month, a metering point's month, or a kWh. Part of a month costs its share of the days."""
    price: Annotated[float, Field(strict=False, allow_inf_nan=False, ge=-1e6, le=1e6)]
    """Without VAT. Below zero, it is a rebate."""
    energy: EnergyKind = "taken"
    """Which kWh count."""
    carrier: Carrier = "electricity"
    vat_percent: Percent | None = None
    """In place of the issuer's rate."""
    against: Literal["operator_surplus", "external"] = "operator_surplus"
    """`external` is for what is passed on, such as a grid fee."""

    def in_words(self, currency: str) -> str:
        basis = BASIS_NAMES[self.energy if self.per == "kwh" else self.per]
        carrier = "" if self.carrier == "electricity" else f" ({self.carrier})"
        vat = "" if self.vat_percent is None else f", plus {self.vat_percent:g}% VAT"
        return f"{Decimal(str(self.price)).normalize():f} {currency} for each {basis}{carrier}{vat}"


class Charges(Model):
    charges: Annotated[list[Charge], Field(max_length=MAX_CHARGES)] = []  # noqa: RUF012
    return_surplus: SurplusRule | None = None
    """Hands each month's surplus back: by days of membership, or by kWh taken and given. Fees are no part of it."""
    first_day: Day | None = None
    """By default, the day after the last that is invoiced. For days before that, the next run posts the difference."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [SURPLUS_NAME, *(charge.name for charge in self.charges)]
        if twice := [name for name in names if names.count(name) > 1]:
            refuse("charges", f"'{twice[0]}' is the name of two")
        return self


class ChargesView(View):
    charges: list[Charge]
    return_surplus: SurplusRule | None
    first_day: date | None
    set_at: datetime | None


@dataclass(frozen=True)
class ChargeHistory:
    versions: list[ChargesView]
    """The latest first."""

    def on(self, day: date) -> ChargesView:
        return next((one for one in self.versions if (one.first_day or date.min) <= day), NO_CHARGES)


NO_CHARGES = ChargesView(charges=[], return_surplus=None, first_day=None, set_at=None)


def history(tx: Session, market_id: UUID) -> ChargeHistory:
    rows = tx.scalars(select(ChargesVersion).filter_by(market_id=market_id).order_by(ChargesVersion.version.desc()))
    return ChargeHistory(
        [ChargesView(**dict(Charges.model_validate_json(row.document)), set_at=row.set_at) for row in rows]
    )


def get(tx: Session, caller: Caller, market_id: UUID) -> ChargesView:
    """The last that were set."""
    return history(tx, visible_market(tx, caller, market_id).id).on(date.max)


def put(tx: Session, caller: Caller, market_id: UUID, wanted: Charges) -> ChargesView:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    lock_invoicing(tx)
    earlier = history(tx, market.id)
    last = earlier.on(date.max)
    is_same = (last.charges, last.return_surplus) == (wanted.charges, wanted.return_surplus)
    if is_same and wanted.first_day in (None, last.first_day):
        return last
    if wanted.first_day is None and (closed := tx.scalar(select(func.max(InvoiceRun.last_day)))):
        wanted = wanted.model_copy(update={"first_day": closed + timedelta(days=1)})
    version = len(earlier.versions) + 1
    text = canonical(wanted.document())
    tx.add(
        ChargesVersion(market_id=market.id, version=version, first_day=wanted.first_day, document=text, set_at=now(tx))
    )
    audit.record(tx, caller, "charges.set", market.id, **wanted.document())
    announcing.new_terms(tx, market, "fees", _changes(last, wanted, market.currency), wanted.first_day)
    tx.flush()
    return get(tx, caller, market_id)


def _changes(last: ChargesView, wanted: Charges, currency: str) -> list[str]:
    before = {charge.name: charge.in_words(currency) for charge in last.charges}
    after = {charge.name: charge.in_words(currency) for charge in wanted.charges}
    changes = [
        f"{name} is now {after.get(name, 'dropped')}" + (f"; it was {before[name]}" if name in before else "")
        for name in before | after
        if before.get(name) != after.get(name)
    ]
    if last.return_surplus != wanted.return_surplus:
        changes.append(f"Any surplus is now {SURPLUS_NAMES[wanted.return_surplus]}")
    return changes
