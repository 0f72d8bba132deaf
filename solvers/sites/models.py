"""What a household says about its site, and what a mechanism is told of that site's day."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvers.fields import Model, refuse
from solvers.horizon import Floats

BATTERY_EFFICIENCY = 0.95
"""Each way."""
BATTERY = "battery"
CAR = "car"
"""The names of these two in a bid, and so in its plan."""
Size = Annotated[float, Field(strict=True, ge=0, le=1e6)]
YearlyKwh = Annotated[float, Field(strict=True, ge=0, le=1e9)]
WallTime = Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")]
Facing = Literal["flat", "north", "north_east", "east", "south_east", "south", "south_west", "west", "north_west"]


class Site(Model):
    """Everything is optional. With a meter's history, only a battery and a car need describing."""

    yearly_kwh: YearlyKwh | None = None
    """The electricity that the household uses, without its heat pump and its car."""
    heat_pump_yearly_kwh: YearlyKwh | None = None
    """The electricity that the heat pump uses."""
    solar_kwp: Size | None = None
    solar_faces: Facing | None = None
    """Needs the latitude and longitude. If left out, the panels are taken to lie flat."""
    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None
    battery_kwh: Size | None = None
    battery_kw: Size | None = None
    """If left out, the battery fills in two hours."""
    battery_follows_plan: bool | None = None
    """Whether something makes the battery charge and discharge as each result says."""
    car_daily_kwh: Size | None = None
    """What the car charges here on a day."""
    car_kw: Annotated[float, Field(strict=True, gt=0, le=1e6)] = 11.0
    car_home_from: WallTime = "18:00"
    car_ready_by: WallTime = "07:00"
    car_follows_plan: bool | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.solar_faces not in (None, "flat") and None in (self.latitude, self.longitude):
            refuse("solar_faces", "needs the latitude and the longitude, to know where the sun stands")
        if (self.battery_kw or self.battery_follows_plan) and not self.battery_kwh:
            refuse("battery_kwh", "is needed for a battery")
        if self.car_follows_plan and not self.car_daily_kwh:
            refuse("car_daily_kwh", "is needed for a car")
        hours = ((minutes_of(self.car_ready_by) - minutes_of(self.car_home_from)) % 1440 or 1440) / 60
        if (self.car_daily_kwh or 0) > hours * self.car_kw:
            refuse("car_daily_kwh", f"is more than {self.car_kw:g} kW can charge in the car's {hours:g} hours at home")
        return self

    @property
    def battery_limit_kw(self) -> float:
        return (self.battery_kwh or 0) / 2 if self.battery_kw is None else self.battery_kw


def minutes_of(wall_time: str) -> int:
    hours, minutes = wall_time.split(":")
    return 60 * int(hours) + int(minutes)


@dataclass(frozen=True)
class Battery:
    capacity_kwh: float
    limit_kw: float
    initial_kwh: float


@dataclass(frozen=True)
class Charging:
    """Energy that a car must get, in whichever slots have room."""

    kwh: float
    limit_kw: Floats


@dataclass(frozen=True)
class SiteDay:
    net_kw: Floats
    """Taken less given, by all that follows no plan."""
    battery: Battery | None = None
    car: Charging | None = None
