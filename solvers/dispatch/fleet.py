"""A hub's contracted appliances, by the wall clock, so that one fleet serves on any date.

An appliance is on or off for whole steps of five minutes, and draws `step_kwh` in each step that it is on. Its window
opens every day, and its rule holds in each day's window apart. Outside its windows it is off. Its baseline is what it
does when left alone. `solvers.dispatch.request` says how times of day become steps.
"""

import math
import re
from abc import abstractmethod
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator, model_validator

from solvers.fields import FIRST_FAULT, WHOLE, Efficiency, Model, Name, NonNegative, Number, named_apart, refuse
from solvers.horizon import MINUTES_PER_DAY

STEP_MINUTES = 5
STEP_HOURS = STEP_MINUTES / 60
STEPS_PER_DAY = MINUTES_PER_DAY // STEP_MINUTES
MOST_HOUSEHOLDS = 50_000
MOST_APPLIANCES = 20
"""In one household."""

Kind = Literal["interruptible_shiftable", "shiftable", "interruptible", "replaceable"]
Size = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0.001, le=100_000)]
Celsius = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-100, le=100)]


def minute_of_day(time: str) -> int:
    return int(time[:2]) * 60 + int(time[3:])


def _time_of_day(time: str) -> str:
    if not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][05]|24:00", time):
        raise ValueError("must be a time of day on a five-minute mark, as in 18:05")
    return "00:00" if time == "24:00" else time


TimeOfDay = Annotated[str, Field(strict=True), AfterValidator(_time_of_day)]


class Windowed(Model):
    name: Name
    power_kw: Size
    opens: TimeOfDay
    closes: TimeOfDay
    """On the next day, if it is not later than `opens`."""

    @property
    def window_minutes(self) -> int:
        """By the wall clock."""
        return (minute_of_day(self.closes) - minute_of_day(self.opens)) % MINUTES_PER_DAY or MINUTES_PER_DAY

    @property
    def step_kwh(self) -> float:
        return self.power_kw * STEP_HOURS


class Task(Windowed):
    """Is on for exactly `steps` steps of each window.

    Baseline: `steps` steps in a row, from the step of `usual_start`. Where a clock change would make that end after
    the window closes, it starts just early enough. If the window is too short for that, it is on for all of it.
    """

    usual_start: TimeOfDay | None = None
    """When it starts if left alone: the first such time in the window. By default, as the window opens."""

    @property
    @abstractmethod
    def steps(self) -> int: ...

    @property
    def wait_minutes(self) -> int:
        """From `opens` to `usual_start`, by the wall clock."""
        return (minute_of_day(self.usual_start or self.opens) - minute_of_day(self.opens)) % MINUTES_PER_DAY

    @model_validator(mode="after")
    def _finishes(self) -> Self:
        minutes = self.steps * STEP_MINUTES
        needs = f"'{self.name}' needs {minutes} minutes, and cannot finish"
        if minutes > self.window_minutes:
            refuse("closes", f"{needs} in its window from {self.opens} to {self.closes}")
        if self.wait_minutes + minutes > self.window_minutes:
            refuse("usual_start", f"{needs} by {self.closes} if it starts at {self.usual_start}")
        return self


class InterruptibleShiftable(Task):
    """Load I, such as a vehicle: takes `energy_kwh` in any steps of its window.

    It charges at the highest power up to `power_kw` that fills a whole number of steps.
    """

    kind: Literal["interruptible_shiftable"]
    energy_kwh: Size

    @property
    def steps(self) -> int:
        return max(1, math.ceil(self.energy_kwh / (self.power_kw * STEP_HOURS) - 1e-9))

    @property
    def step_kwh(self) -> float:
        return self.energy_kwh / self.steps


class Shiftable(Task):
    """Load II, such as a washer: runs once in its window, unbroken."""

    kind: Literal["shiftable"]
    run_minutes: Annotated[int, Field(strict=True, ge=STEP_MINUTES, le=100_000, multiple_of=STEP_MINUTES), WHOLE]

    @property
    def steps(self) -> int:
        return self.run_minutes // STEP_MINUTES


class Room(Model):
    """Each minute, the room keeps `inertia` of its distance from the temperature at which it would settle.

    That is `outdoor_c` with the air conditioner off, and `cop * power_kw / conductance_kw_per_k` less with it on.
    """

    outdoor_c: Celsius
    min_c: Celsius
    max_c: Celsius
    inertia: Annotated[float, Field(strict=True, gt=0, lt=1)]
    conductance_kw_per_k: Size
    cop: Size

    def minutes(self, from_c: float, to_c: float, settles_c: float) -> int:
        """To the nearest minute."""
        return round(math.log((to_c - settles_c) / (from_c - settles_c)) / math.log(self.inertia))


class Interruptible(Windowed):
    """Load III, an air conditioner. Baseline: on for the whole window. What it misses is not made up.

    Within a window, no pause is longer than `longest_off_steps`, and each pause comes straight after at least
    `shortest_on_steps` steps on in that window (steps before the horizon count, and are on).
    """

    kind: Literal["interruptible"]
    room: Room

    @property
    def coldest_c(self) -> float:
        return self.room.outdoor_c - self.room.cop * self.power_kw / self.room.conductance_kw_per_k

    @property
    def shortest_on_steps(self) -> int:
        """The minutes to cool from `max_c` to `min_c`, rounded up to steps; at least 1."""
        return max(1, math.ceil(self.room.minutes(self.room.max_c, self.room.min_c, self.coldest_c) / STEP_MINUTES))

    @property
    def longest_off_steps(self) -> int:
        """The minutes to warm from `min_c` to `max_c`, rounded down to steps; may be 0."""
        return self.room.minutes(self.room.min_c, self.room.max_c, self.room.outdoor_c) // STEP_MINUTES

    @model_validator(mode="after")
    def _cycles(self) -> Self:
        room = self.room
        if room.max_c <= room.min_c:
            refuse(("room", "max_c"), f"must be above min_c for '{self.name}'")
        if room.outdoor_c - room.max_c < 1e-6:
            refuse(("room", "outdoor_c"), f"must be above max_c, or '{self.name}' has nothing to cool")
        if room.min_c - self.coldest_c < 1e-6:
            refuse("power_kw", f"'{self.name}' cools its room to {self.coldest_c:.1f} C at best, and not to min_c")
        return self


class Replaceable(Windowed):
    """Load IV, such as a water heater. Baseline: on for the whole window.

    In each step of its window that it is off, the boiler supplies `power_kw * cop` kW of heat in its place.
    """

    kind: Literal["replaceable"]
    cop: Annotated[float, Field(strict=True, ge=0.1, le=10)] = 1.0
    """The heat that it makes of one kWh of electricity."""


Appliance = InterruptibleShiftable | Shiftable | Interruptible | Replaceable
_ONE: TypeAdapter[float] = TypeAdapter(NonNegative)
_MANY: TypeAdapter[list[float]] = TypeAdapter(list[NonNegative])


def _daily_profile(value: Any, _: object) -> float | list[float]:
    if not isinstance(value, list):
        return _ONE.validate_python(value)
    if not value or STEPS_PER_DAY % len(value):
        raise ValueError(f"has {len(value)} values; give one number, or a count that divides {STEPS_PER_DAY}, like 24")
    return _MANY.validate_python(value)


class Household(Model):
    name: Name
    group: Name | None = None
    base_load_kw: Annotated[float | list[float], WrapValidator(_daily_profile)] = 0.0
    """What is not controlled: one number, or one for each equal part of the wall clock's day, from midnight."""
    appliances: Annotated[
        list[Annotated[Appliance, Field(discriminator="kind")]],
        Field(max_length=MOST_APPLIANCES),
        AfterValidator(named_apart),
    ] = Field(default_factory=list)


class Rates(Model):
    """What a household is paid for each kWh that an appliance gives up, by kind."""

    interruptible_shiftable: NonNegative = 0.0
    shiftable: NonNegative = 0.0
    interruptible: NonNegative = 0.0
    replaceable: NonNegative = 0.0


class Boiler(Model):
    capacity_kw: NonNegative
    """The most heat that it supplies in any step."""
    efficiency: Annotated[Efficiency, Field(ge=0.01)]
    gas_price: Number
    """Per kWh of gas."""
    heat_price: Number = 0.0
    """What households pay for a kWh of its heat."""


class Fleet(Model):
    households: Annotated[
        list[Household], Field(min_length=1, max_length=MOST_HOUSEHOLDS), FIRST_FAULT, AfterValidator(named_apart)
    ]
    compensation: Rates
    boiler: Boiler | None = None
    """Required if any appliance is replaceable."""

    @model_validator(mode="after")
    def _has_boiler(self) -> Self:
        for home in self.households if self.boiler is None else []:
            for appliance in home.appliances:
                if isinstance(appliance, Replaceable):
                    refuse("boiler", f"is required, because '{appliance.name}' of '{home.name}' is replaceable")
        return self
