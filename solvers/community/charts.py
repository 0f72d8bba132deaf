"""Pictures of a community."""

from solvers.charts import Chart
from solvers.community.models import CommunityBid, CommunityConfig
from solvers.devices.charts import device_charts
from solvers.mechanism import Terms


def bid_charts(terms: Terms[CommunityConfig], bid: CommunityBid) -> list[Chart]:
    return device_charts(bid.devices, terms.horizon)
