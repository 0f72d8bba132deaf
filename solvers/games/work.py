"""Counts work instead of watching a clock, so that a search ends at the same place on a busy machine.

The unit is a second of one Intel Xeon core. Each rate fits there to a factor of three.
Changing a rate changes which large communities get their nucleolus, and how many orders of arrival are sampled.
"""

from dataclasses import dataclass


@dataclass
class Work:
    seconds: float = 0.0

    def count_simplex(self, columns: int, iterations: int) -> None:
        self.seconds += simplex_seconds(columns, iterations)

    def count_interior_point(self, columns: int) -> None:
        self.seconds += interior_point_seconds(columns)

    def count_arithmetic(self, operations: int) -> None:
        """One step on arrays."""
        self.seconds += 5e-5 + 5e-10 * operations


def simplex_seconds(columns: int, iterations: int) -> float:
    return 1e-4 + columns * (2e-7 + 1e-9 * iterations) + 1e-5 * iterations


def interior_point_seconds(columns: int) -> float:
    return 5e-3 + 2e-5 * columns
