"""Pictures of a bid whose orders are each for one slot."""

from collections.abc import Iterable
from dataclasses import dataclass

from solvers.explain.charts import Axis, Chart, Trace, drawable
from solvers.horizon import Horizon


@dataclass(frozen=True)
class Side:
    """Orders that are drawn as one line."""

    name: str
    colour: str | None
    gives: bool


def order_charts(
    orders: Iterable[tuple[Side, int, float, float]], horizon: Horizon, unit: str, price_unit: str
) -> list[Chart]:
    """Each order is its side, slot, quantity and price."""
    totals: dict[Side, tuple[list[float], list[float]]] = {}
    for side, slot, quantity, price in orders:
        if side not in totals:
            totals[side] = [0.0] * horizon.slots, [0.0] * horizon.slots
        totals[side][0][slot] += quantity
        totals[side][1][slot] += quantity * price
    quantities = []
    prices = []
    for side, (amounts, worth) in totals.items():
        means = [money / amount if amount else None for amount, money in zip(amounts, worth, strict=True)]
        quantities.append(Trace(side.name, amounts, colour=side.colour, dashed=side.gives))
        prices.append(Trace(side.name, means, colour=side.colour, dashed=side.gives))
    return drawable(
        [
            Chart("Quantities", horizon, Axis("", unit), quantities, "All the orders of each slot together."),
            Chart("Prices", horizon, Axis("", price_unit), prices, "The mean of each slot's orders, by quantity."),
        ]
    )
