"""Pictures of a community."""

from collections.abc import Mapping

from solvers.community.models import CommunityBid, CommunityConfig
from solvers.devices.charts import device_charts
from solvers.explain.charts import Axis, Chart, Trace, drawable
from solvers.explain.display import Pictures
from solvers.mechanism import Terms
from solvers.result import Result


def bid_charts(terms: Terms[CommunityConfig], bid: CommunityBid) -> list[Chart]:
    return device_charts(bid.devices, terms.horizon)


def pictures(config: CommunityConfig, result: Result, chosen: Mapping[str, str]) -> Pictures:
    names = list(result.participants)
    entries = result.participants.values()
    members = Axis("Member", kind="name")
    money = Axis("", result.currency)
    shares = Trace("Share", [entry.extra["share"] for entry in entries], names, "bar", "main")
    bills = [
        Trace("Grid bill alone", [entry.extra["grid_bill_alone"] for entry in entries], names, "bar", "muted"),
        Trace("Payment in the community", [float(entry.payment) for entry in entries], names, "bar", "main"),
    ]
    note = "For the members on this page of the payments."
    charts = [
        Chart("Shares of the gain", members, money, [shares], note),
        Chart("Bills alone and together", members, money, bills, note),
    ]
    return Pictures(drawable(charts))
