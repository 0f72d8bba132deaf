"""The exchange's config and bid."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator, with_config
from typing_extensions import TypedDict

from solvers.bids.orders import MOST_ORDERS, Slot
from solvers.fields import Carrier, Model, NonNegative, Number, refuse
from solvers.mechanism import Case


class ExchangeConfig(Model):
    min_price: Number | None = None
    """An order priced below this is refused."""
    max_price: Number | None = None
    """An order priced above this is refused."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_price is not None and self.max_price is not None and self.min_price > self.max_price:
            refuse("min_price", f"{self.min_price} is above max_price, {self.max_price}")
        return self


# A dict, because a million of them take far less time and memory than a million models.
@with_config(ConfigDict(extra="forbid"))
class ExchangeOrder(TypedDict):
    """Buys up to `kwh` at `price` or less, or sells up to `kwh` at `price` or more."""

    slot: Slot
    carrier: Carrier
    side: Literal["buy", "sell"]
    kwh: NonNegative
    price: Number


class ExchangeBid(Model):
    orders: Annotated[list[ExchangeOrder], Field(max_length=MOST_ORDERS, fail_fast=True)]


ExchangeCase = Case[ExchangeConfig, ExchangeBid]
