"""What a kWh of difference from the award costs."""

from datetime import datetime
from fractions import Fraction
from typing import Annotated
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.billing.tables import PriceVersion
from solvers.fields import FIRST_FAULT, Carrier, Model, Series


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


def by_version(tx: Session, market_id: UUID) -> dict[int, dict[Carrier, CarrierPrices]]:
    rows = tx.execute(select(PriceVersion.version, PriceVersion.document).where(PriceVersion.market_id == market_id))
    return {version: ImbalancePrices.model_validate_json(document).prices for version, document in rows}
