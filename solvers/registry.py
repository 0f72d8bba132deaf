"""The mechanisms on offer. A new one is a folder in solvers/ and one line here."""

from functools import cache
from importlib import import_module
from typing import Any

from solvers.errors import invalid, printable
from solvers.mechanism import Mechanism

NAMES = (
    "hub_auction",
    "double_auction",
    "community",
    "exchange",
    "network",
    "demand_response",
)  # fmt: skip


def mechanism_named(name: str) -> Mechanism[Any, Any]:
    if name not in NAMES:
        raise invalid("mechanism", f"'{printable(name)}' is unknown; choose from {', '.join(NAMES)}")
    return _load(name)


def all_mechanisms() -> list[Mechanism[Any, Any]]:
    return [_load(name) for name in NAMES]


@cache
def _load(name: str) -> Mechanism[Any, Any]:
    # Loaded on first use: a command that clears one market need not wait for the others' solvers.
    mechanism: Mechanism[Any, Any] = import_module(f"solvers.{name}.mechanism").MECHANISM
    return mechanism
