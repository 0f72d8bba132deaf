"""The network market's entry in the registry."""

from solvers.mechanism import Mechanism
from solvers.network.charts import bid_charts
from solvers.network.checks import check_result
from solvers.network.clearing import clear, forewarn, outside_kwh, own_prices
from solvers.network.display import DISPLAY
from solvers.network.example import example
from solvers.network.models import NetworkBid, NetworkConfig
from solvers.network.vetting import fit, measure, vet

MECHANISM = Mechanism(
    name="network",
    title="Power and heat networks",
    summary="Orders are placed at the nodes of a feeder and a heat network, and clear within its voltages, flows "
    "and temperatures.",
    config=NetworkConfig,
    bid=NetworkBid,
    roles=frozenset({"prosumer", "hub_operator", "producer"}),
    vet=vet,
    fit=fit,
    clear=clear,
    check=check_result,
    example=example,
    measure=measure,
    bid_charts=bid_charts,
    display=DISPLAY,
    outside_kwh=outside_kwh,
    forewarn=forewarn,
    payers=lambda config: config.payers,
    own_prices=own_prices,
    no_bid={"orders": []},
    # Flows, voltages and temperatures would let a member work out what is traded at another's node.
    public_details=frozenset({"method", "nodal_prices"}),
)
