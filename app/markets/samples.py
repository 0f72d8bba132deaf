"""The made-up values with which a market or a bid can start, and which of them are still there."""

import json
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import Any

from app.markets.tables import Market
from solvers.explain.figures import listed
from solvers.horizon import day_horizon, is_series
from solvers.registry import mechanism_named

Path = tuple[str, ...]


def sample_config(mechanism: str, slot_minutes: int) -> dict[str, Any]:
    """The console's template."""
    return _example(mechanism, date(2025, 4, 15), "Europe/Berlin", slot_minutes, 10)


def still_made_up(document: Any, sample: Any, only_series: bool = False) -> list[str]:
    """Names each number, or list of numbers, that stands where it stood in the sample."""
    given = dict(_values(sample, ()))
    return [
        " ".join(path[-2:]).replace("_", " ")
        for path, value in _values(document, ())
        if given.get(path) == value and (not only_series or (is_series(value) and len(set(value)) > 2))
    ]


def warnings(market: Market) -> list[str]:
    """A single number may be right by chance. A whole day's list is not."""
    names = _made_up_series(market.mechanism, market.timezone, market.slot_minutes, market.config)
    return [f"the settings of {market.name} still hold made-up sample values: {listed(names)}"] if names else []


@lru_cache(maxsize=64)
def _made_up_series(mechanism: str, zone: str, slot_minutes: int, config: str) -> list[str]:
    of_the_command = _example(mechanism, date(2025, 1, 15), zone, slot_minutes, 8)
    samples = (sample_config(mechanism, slot_minutes), of_the_command)
    names = (name for sample in samples for name in still_made_up(json.loads(config), sample, only_series=True))
    return list(dict.fromkeys(names))


def _example(mechanism: str, day: date, zone: str, slot_minutes: int, bidders: int) -> dict[str, Any]:
    example = mechanism_named(mechanism).example(day_horizon(day, zone, slot_minutes), bidders, 0)
    return dict(example["config"])


def _values(part: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    """A named item goes by its name, so that removing another does not hide it."""
    if is_series(part) or (isinstance(part, int | float) and not isinstance(part, bool)):
        yield path, part
    elif isinstance(part, dict):
        for key, value in part.items():
            yield from _values(value, (*path, key))
    elif isinstance(part, list):
        for n, item in enumerate(part, 1):
            name = item.get("name") if isinstance(item, dict) else None
            yield from _values(item, (*path, name or f"{path[-1].removesuffix('s')} {n}"))
