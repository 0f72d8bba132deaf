"""The double auction's entry in the registry."""

from solvers.bids.orders import lay_orders
from solvers.double_auction.charts import bid_charts
from solvers.double_auction.checks import check_result
from solvers.double_auction.clearing import clear
from solvers.double_auction.details import PUBLIC_DETAILS
from solvers.double_auction.display import DISPLAY
from solvers.double_auction.drafting import ORDER_TABLE
from solvers.double_auction.example import example
from solvers.double_auction.models import DoubleBid, DoubleConfig
from solvers.double_auction.vetting import measure, vet
from solvers.mechanism import Mechanism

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
