"""A settlement document: one carrier's meters, and the rule to settle them by."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from solvers.fields import FIRST_FAULT, WHOLE, Model, Name, NonNegative, Number, named_apart, refuse, series_of
from solvers.horizon import Horizon
from solvers.money import Currency, minor_digits, parse_minor
from solvers.settlement.meters import MAX_KEY_SUM, RULES_WITH_KEYS, KeyRule

MAX_SETTLED_SLOTS = 366 * 96
MAX_READINGS = 20_000_000
Prices = Annotated[float | list[float], series_of(Number, MAX_SETTLED_SLOTS)]
Energy = Annotated[float | list[float], series_of(NonNegative, MAX_SETTLED_SLOTS)]
SignedEnergy = Prices
_POOLED_ONLY = ("award_kwh", "own_bid")
_KEYS_ONLY = ("shared_taken_kwh", "shared_given_kwh")


class SettledHorizon(Horizon):
    """Longer than an auction's: a year of quarter-hours at most."""

    slots: Annotated[int, Field(strict=True, ge=1, le=MAX_SETTLED_SLOTS), WHOLE]


class Tariff(Model):
    """What the grid charges and pays for a kWh."""

    import_price: Prices
    export_price: Prices = 0.0


class MemberMeter(Model):
    participant: Name
    taken_kwh: Energy = 0.0
    given_kwh: Energy = 0.0
    key: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    """Under `fixed` and `optimal`, its part of what is given."""
    shared_taken_kwh: Energy | None = None
    shared_given_kwh: Energy | None = None
    """These two are the grid operator's own split. If any member has one, the split is billed in place of the key."""
    award_kwh: SignedEnergy = 0.0
    payment: Annotated[str, Field(strict=True, pattern=r"^-?[0-9]{1,12}(\.[0-9]{1,6})?$")] = "0"
    """What the auction billed for the award."""
    own_bid: Annotated[bool, Field(strict=True)] = False
    """It wrote its own bid, and so bears its own risk."""


class Outline(Model):
    """The part of a document that its series are held against."""

    model_config = ConfigDict(extra="ignore")

    horizon: SettledHorizon


class SettlementDocument(Model):
    rule: Literal["pooled", KeyRule]
    currency: Currency
    horizon: SettledHorizon
    tariff: Tariff
    shared_price: Prices | None = None
    """Under a key, what a shared kWh costs. By default, midway between the tariff's two prices."""
    members: Annotated[
        list[MemberMeter],
        Field(min_length=1),
        FIRST_FAULT,
        AfterValidator(lambda members: named_apart(members, "participant")),
    ]

    @model_validator(mode="after")
    def _fits_its_rule(self) -> Self:
        if len(self.members) * self.horizon.slots > MAX_READINGS:
            refuse("members", f"have more than {MAX_READINGS:,} slots together; settle a shorter time")
        if self.rule == "pooled" and self.shared_price is not None:
            refuse("shared_price", "belongs to a key; under pooled, the tariff sets every price")
        for n, member in enumerate(self.members):
            for name in _KEYS_ONLY if self.rule == "pooled" else _POOLED_ONLY:
                if getattr(member, name) != MemberMeter.model_fields[name].default:
                    refuse(("members", n, name), f"has no meaning under {self.rule}")
            try:
                billed_minor = parse_minor(member.payment, minor_digits(self.currency))
            except ValueError as error:
                refuse(("members", n, "payment"), str(error))
            if billed_minor and self.rule != "pooled":
                refuse(("members", n, "payment"), f"has no meaning under {self.rule}")
        return self

    @model_validator(mode="after")
    def _keys_add_up(self) -> Self:
        keys = [member.key or 0.0 for member in self.members]
        if math.fsum(keys) > MAX_KEY_SUM:
            past = next(n for n in range(len(keys)) if math.fsum(keys[: n + 1]) > MAX_KEY_SUM)
            refuse(("members", past, "key"), f"takes the keys past 1: they add up to {math.fsum(keys):.9g}")
        if self.rule in RULES_WITH_KEYS and not any(keys):
            refuse("members", f"none has a key above 0, so {self.rule} would share nothing")
        return self
