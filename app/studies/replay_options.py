"""What a replay is asked for, beside its files."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.markets.schedule import Day
from app.series.meters import MetersOptions
from app.series.options import Text
from solvers.fields import ZoneName, refuse
from solvers.money import Currency
from solvers.replay.answer import WAYS, WayName

Price = Annotated[float, Field(allow_inf_nan=False, ge=-1e6, le=1e6)]


class ReplayOptions(MetersOptions):
    """The reader's own options are for the meter file."""

    currency: Currency
    timezone: ZoneName
    export_price: Price
    import_price: Price | None = None
    """One price for all slots, in place of a price file."""
    first_day: Day | None = None
    """Earlier readings serve as history. By default, the eighth day of the meter file."""
    last_day: Day | None = None
    """By default, the last whole day of the meter file."""
    ways: Annotated[list[WayName], Field(min_length=1, max_length=len(WAYS))] = list(WAYS)  # noqa: RUF012
    slot_minutes: Annotated[int, Field(ge=5, le=60)] | None = None
    """By default the meter file's own, from 15 to 60."""
    price_column: Text | None = None
    price_unit: Text | None = None
    price_date_order: Literal["dmy", "mdy"] | None = None
    price_file_timezone: Text | None = None

    @model_validator(mode="after")
    def _is_a_period(self) -> Self:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            refuse("last_day", f"{self.last_day} is before the first day, {self.first_day}")
        if self.slot_minutes and 60 % self.slot_minutes:
            refuse("slot_minutes", "must divide an hour")
        return self


@dataclass(frozen=True)
class ReplayFiles:
    members: bytes
    meters: bytes
    prices: bytes | None = None
