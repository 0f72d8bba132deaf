"""Pictures of a double auction."""

from solvers.charts import Chart
from solvers.double_auction.bundles import BUNDLES
from solvers.double_auction.models import DoubleBid, DoubleConfig
from solvers.mechanism import Terms
from solvers.order_charts import Side, order_charts

AXES = (
    ("Take electricity", "Give electricity", "electricity"),
    ("Take heat", "Give heat", "heat"),
    ("Take both", "Give both", "main"),
    ("Take electricity, give heat", "Give electricity, take heat", "muted"),
)
"""Opposite bundles and their colour, in the order of BUNDLES."""
SIDES = {bundle: Side(AXES[b // 2][b % 2], AXES[b // 2][2], bool(b % 2)) for b, bundle in enumerate(BUNDLES)}


def bid_charts(terms: Terms[DoubleConfig], bid: DoubleBid) -> list[Chart]:
    orders = ((SIDES[order.electricity, order.heat], order.slot, order.lots, order.price) for order in bid.orders)
    return order_charts(orders, terms.horizon, "lots", f"{terms.currency}/lot")
