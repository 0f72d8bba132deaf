"""Picks the single figures out of a result's mechanism-specific parts, for tables that know no mechanism."""

from collections.abc import Iterable, Mapping
from typing import Any

MOST_NAMES = 12


def heading(key: str) -> str:
    return key.replace("_", " ").capitalize()


def numeric_keys(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    return list({key: None for row in rows for key, value in row.items() if isinstance(value, float)})


def figures(details: Mapping[str, Any]) -> dict[str, str]:
    """By heading, each detail that fits on a line."""
    return {heading(key): text for key, value in details.items() if (text := _text(value))}


def listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMES]) + (f" and {len(names) - MOST_NAMES} more" if names[MOST_NAMES:] else "")


def _text(value: object) -> str | None:
    if value is None:
        return "not known"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1_000 else f"{value:.6g}"
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return listed(value)
    return str(value) if isinstance(value, int | str) else None
