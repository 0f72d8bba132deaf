"""Local day-ahead markets for electricity, heat and cooling."""

from hubmarket.offline import advise, clear, compare, dispatch
from solvers.errors import CannotClear, InvalidInput
from solvers.result import Result

__all__ = ["CannotClear", "InvalidInput", "Result", "advise", "clear", "compare", "dispatch"]
