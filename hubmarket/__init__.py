"""Local day-ahead markets for electricity, heat and cooling."""

from typing import TYPE_CHECKING, Any

from hubmarket.neighbours import require_own

require_own("solvers")

from hubmarket.offline import advise, clear, compare, dispatch, replay, settle
from solvers.errors import CannotClear, InvalidInput
from solvers.result import Result

if TYPE_CHECKING:
    from hubmarket.client import Client

__all__ = [
    "CannotClear",
    "Client",
    "InvalidInput",
    "Result",
    "advise",
    "clear",
    "compare",
    "dispatch",
    "replay",
    "settle",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that clearing a file does not wait for httpx.
    if name == "Client":
        from hubmarket.client import Client

        return Client
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
