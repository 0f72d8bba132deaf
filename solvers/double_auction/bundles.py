"""The eight bundles, and the counts of them that balance."""

from collections.abc import Sequence

BUNDLES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))
"""(electricity, heat), in the order that settles ties. Bundles 2a and 2a + 1 are opposites, and form axis a."""
NAMES = (
    "take_electricity",
    "give_electricity",
    "take_heat",
    "give_heat",
    "take_both",
    "give_both",
    "take_electricity_give_heat",
    "give_electricity_take_heat",
)
Counts = tuple[int, ...]
"""Lots by bundle."""


def balanced_nets(both: int, swapped: int) -> tuple[int, int, int, int]:
    """An axis's net is its first bundle's lots less its second's. Balance leaves only the last two free."""
    return (-both - swapped, swapped - both, both, swapped)


MOVES = tuple(balanced_nets(both, swapped) for both in (-1, 0, 1) for swapped in (-1, 0, 1) if both or swapped)
"""The paper's minimal trades, as nets. Under concave values, a point that none of them improves is the optimum."""


def imbalance(counts: Sequence[int]) -> tuple[int, int]:
    """Lots of electricity and of heat that are taken and not given."""
    electricity, heat = (sum(n * bundle[c] for n, bundle in zip(counts, BUNDLES, strict=True)) for c in (0, 1))
    return electricity, heat
