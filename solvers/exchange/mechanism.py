"""The exchange's entry in the registry."""

from solvers.bids.orders import lay_orders
from solvers.exchange.charts import bid_charts
from solvers.exchange.checks import check_result
from solvers.exchange.clearing import clear
from solvers.exchange.display import DISPLAY
from solvers.exchange.drafting import ORDER_TABLE
from solvers.exchange.example import example
from solvers.exchange.models import ExchangeBid, ExchangeConfig
from solvers.exchange.vetting import fit, measure, vet
from solvers.mechanism import Mechanism

MECHANISM = Mechanism(
    name="exchange",
    title="Pay-as-clear exchange",
    summary="Buy and sell orders meet in each slot, and everyone trades at the one price at which they cross.",
    config=ExchangeConfig,
    bid=ExchangeBid,
    roles=frozenset({"prosumer", "hub_operator", "producer"}),
    vet=vet,
    fit=fit,
    clear=clear,
    check=check_result,
    example=example,
    measure=measure,
    bid_charts=bid_charts,
    display=DISPLAY,
    order_table=ORDER_TABLE,
    from_day=lay_orders,
    public_details=frozenset({"method", "volume_kwh"}),
)
