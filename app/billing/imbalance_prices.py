"""What a kWh of difference from the award costs."""

from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import Annotated
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.billing.tables import PriceVersion
from solvers.fields import CARRIERS, FIRST_FAULT, Carrier, Model, Series


class CarrierPrices(Model):
    """Per kWh: one number, or one for each slot of a 24-hour day."""

    more: Series
    """A member pays this for taking more than its award, or giving less."""
    less: Series
    """A member is paid this for taking less than its award, or giving more."""

    def price(self, difference_kwh: Fraction, wall_time: datetime, slot_minutes: int) -> Fraction:
        series = self.less if difference_kwh < 0 else self.more
        slot = (wall_time.hour * 60 + wall_time.minute) // slot_minutes
        # By way of its text, so that 0.1 is a tenth.
        return Fraction(repr(series[slot] if isinstance(series, list) else series))


class ImbalancePrices(Model):
    prices: Annotated[dict[Carrier, CarrierPrices], FIRST_FAULT]
    """A carrier that is left out is not settled."""


@dataclass(frozen=True)
class PriceHistory:
    versions: dict[int, dict[Carrier, CarrierPrices]]
    current: int
    """0 where the market has none."""
    corrected: list[tuple[int, date, date]]
    """The versions for days that were settled again, each with its first and last day. The latest comes first."""

    def corrected_on(self, day: date, carrier: Carrier) -> int | None:
        covering = (version for version, first, last in self.corrected if first <= day <= last)
        return next((version for version in covering if carrier in self.versions[version]), None)

    def on(self, day: date) -> dict[Carrier, CarrierPrices]:
        """The prices at which that day would be settled now, if it never was."""
        versions = {carrier: self.corrected_on(day, carrier) or self.current for carrier in CARRIERS}
        return {c: self.versions[version][c] for c, version in versions.items() if c in self.versions.get(version, {})}


def price_history(tx: Session, market_id: UUID) -> PriceHistory:
    rows = tx.scalars(select(PriceVersion).filter_by(market_id=market_id).order_by(PriceVersion.version.desc())).all()
    return PriceHistory(
        {row.version: ImbalancePrices.model_validate_json(row.document).prices for row in rows},
        next((row.version for row in rows if row.first_day is None), 0),
        [(row.version, row.first_day, row.last_day) for row in rows if row.first_day and row.last_day],
    )
