"""The double auction's config and bid."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvers.bids.orders import MOST_ORDERS, Slot
from solvers.fields import FIRST_FAULT, WHOLE, Model, Number
from solvers.limits import LARGEST_NUMBER
from solvers.mechanism import Case
from solvers.moved import forward

SMALLEST_LOT_KWH = 1e-6
Direction = Annotated[int, Field(strict=True, ge=-1, le=1), WHOLE]


class DoubleConfig(Model):
    pricing: Literal["trade_reduction", "vcg"] = "trade_reduction"
    lot_kwh: Annotated[float, Field(strict=True, allow_inf_nan=False, ge=SMALLEST_LOT_KWH, le=LARGEST_NUMBER)]
    """The energy of each carrier in one lot."""


class BundleOrder(Model):
    """Any number of a bundle's lots, up to `lots`. A lot is never split."""

    slot: Slot
    electricity: Direction = 0
    """1 takes it, -1 gives it."""
    heat: Direction = 0
    """1 takes it, -1 gives it."""
    price: Number
    """The most paid for one lot of the bundle. A seller's is negative."""
    lots: Annotated[int, Field(strict=True, ge=0, le=int(LARGEST_NUMBER)), WHOLE] = 1

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not (self.electricity or self.heat):
            raise ValueError("the bundle is empty: set electricity or heat to 1 (take) or -1 (give)")
        return self


class DoubleBid(Model):
    orders: Annotated[list[BundleOrder], Field(max_length=MOST_ORDERS), FIRST_FAULT]


DoubleCase = Case[DoubleConfig, DoubleBid]


__getattr__ = forward("vet", "solvers.double_auction.vetting")
