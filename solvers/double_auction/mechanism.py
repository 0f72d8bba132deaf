"""The double auction's entry in the registry."""

from solvers.double_auction.auction import clear
from solvers.double_auction.charts import bid_charts
from solvers.double_auction.checks import check_result
from solvers.double_auction.display import DISPLAY
from solvers.double_auction.drafting import ORDER_TABLE
from solvers.double_auction.example import example
from solvers.double_auction.figures import PUBLIC_DETAILS
from solvers.double_auction.measure import measure
from solvers.double_auction.models import DoubleBid, DoubleConfig, vet
from solvers.mechanism import Mechanism
from solvers.orders import lay_orders

MECHANISM = Mechanism(
    name="double_auction",
    title="Heat and power double auction",
    summary="Members buy and sell lots of electricity and heat, alone or as bundles, under rules that reward an "
    "honest price.",
    config=DoubleConfig,
    bid=DoubleBid,
    roles=frozenset({"prosumer", "hub_operator", "producer"}),
    vet=vet,
    clear=clear,
    check=check_result,
    example=example,
    measure=measure,
    bid_charts=bid_charts,
    display=DISPLAY,
    order_table=ORDER_TABLE,
    from_day=lay_orders,
    public_details=PUBLIC_DETAILS,
)
