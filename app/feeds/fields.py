"""The series in a config, found from its model, and named as in devices.grid.import_price."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from app.markets.tables import Market
from app.markets.wall_clock import series_lengths
from app.series.options import Quantity
from solvers.fields import CARRIERS
from solvers.horizon import MINUTES_PER_DAY, Horizon, parse
from solvers.registry import mechanism_named

Place = tuple[str | int, ...]
_ENDINGS: dict[str, Quantity] = {
    "_price": "price",
    "cost.linear": "price",
    ".value": "price",
    "_kw": "kw",
    "_kwh": "kwh",
    "_c": "temperature",
    "_kw_per_m2": "irradiance",
}


def series_places(config: BaseModel) -> dict[str, Place]:
    """Where each series stands in the config's document. Optional ones that are not set are listed too."""
    return dict(_walk(config, (), ()))


def market_places(market: Market) -> dict[str, Place]:
    config = json.loads(market.config)
    slots = next(series_lengths(config), MINUTES_PER_DAY // market.slot_minutes)
    any_day = Horizon(start=datetime(2000, 1, 1, tzinfo=UTC), slot_minutes=market.slot_minutes, slots=slots)
    return series_places(parse(mechanism_named(market.mechanism).config, config, any_day))


def quantity_of(field: str) -> Quantity | None:
    """A field's name carries its unit. None for a ratio, such as a heat pump's output per kW."""
    field = field.rpartition(".")[0] if field.rpartition(".")[2] in CARRIERS else field
    return next((quantity for ending, quantity in _ENDINGS.items() if field.endswith(ending)), None)


def value_at(document: Any, place: Place) -> Any:
    return _holder(document, place).get(place[-1])


def put_at(document: Any, place: Place, value: Any) -> None:
    _holder(document, place)[place[-1]] = value


def _holder(document: Any, place: Place) -> Any:
    for step in place[:-1]:
        document = document[step]
    return document


def _walk(value: Any, names: tuple[str, ...], place: Place) -> Iterator[tuple[str, Place]]:
    if isinstance(value, list):
        # By name, so that a binding survives a change of order.
        for n, item in enumerate(value):
            yield from _walk(item, (*names, getattr(item, "name", str(n))), (*place, n))
    elif isinstance(value, BaseModel):
        for name, key, holds_series in _fields(type(value)):
            inner = getattr(value, name)
            if not holds_series:
                yield from _walk(inner, (*names, key), (*place, key))
            elif isinstance(inner, dict):
                yield from ((".".join((*names, key, part)), (*place, key, part)) for part in inner)
            else:
                yield ".".join((*names, key)), (*place, key)


@cache
def _fields(model: type[BaseModel]) -> list[tuple[str, str, bool]]:
    return [(name, info.alias or name, _holds_series(info.annotation)) for name, info in model.model_fields.items()]


def _holds_series(annotation: Any) -> bool:
    return annotation == list[float] or any(_holds_series(part) for part in get_args(annotation))
