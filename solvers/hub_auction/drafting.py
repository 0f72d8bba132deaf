"""Hub bids that are made for a bidder: from a usual load, from its site, and from its standing bid."""

import math
from typing import Any

import numpy as np

from solvers.bids.drafting import UsualLoad
from solvers.devices.models import Grid
from solvers.horizon import MINUTES_PER_DAY, Horizon, lay_series
from solvers.hub_auction.models import HubConfig
from solvers.mechanism import Terms
from solvers.sites.models import SiteDay


def from_load(load: UsualLoad, horizon: Horizon) -> tuple[dict[str, Any], str]:
    total_kwh = float(f"{horizon.hours * math.fsum(load.share_kw(1)):.12g}")
    bounds = {"min_kw": load.share_kw(1 - load.flexibility), "max_kw": load.share_kw(1 + load.flexibility)}
    meaning = (
        f"The bid takes the usual {total_kwh:,.2f} kWh in all, "
        f"and lets each slot move up or down by {100 * load.flexibility:g}% of its usual load."
    )
    return {"demands": {load.carrier: {"value": load.value, **bounds, "total_kwh": total_kwh}}}, meaning


def from_site(terms: Terms[HubConfig], day: SiteDay) -> tuple[dict[str, Any], list[str]]:
    """Only a car is flexible. The total is fixed, so the value only spreads it: it is the grid's mean price."""
    horizon = terms.horizon
    min_kw = day.net_kw.clip(min=0)
    max_kw = min_kw + day.car.limit_kw if day.car else min_kw
    grids = [one for one in terms.config.devices if isinstance(one, Grid) and one.carrier == "electricity"]
    value = max(float(horizon.array(grids[0].import_price).mean()), 0.0) if grids else 0.0
    total_kwh = horizon.hours * math.fsum(min_kw) + (day.car.kwh if day.car else 0.0)
    demand = {"value": round(value, 6), "min_kw": min_kw.tolist(), "max_kw": max_kw.round(9).tolist()}
    notes = ["A hub buys nothing, so the surplus of solar is not in the bid."] * bool(day.net_kw.min() < 0)
    notes += ["A hub takes no stores, so the battery is not in the bid."] * bool(day.battery)
    return {"demands": {"electricity": demand | {"total_kwh": float(f"{total_kwh:.12g}")}}}, notes


def as_one_bid(horizon: Horizon, bids: list[dict[str, Any]]) -> dict[str, Any]:
    """Asks no more of the hub than the bids do together, and just as much where they are rigid."""
    demands = {}
    for carrier in {carrier for bid in bids for carrier in bid["demands"]}:
        parts = [bid["demands"][carrier] for bid in bids if carrier in bid["demands"]]
        bounds = {
            name: np.sum([horizon.array(one[name]) for one in parts], 0).tolist() for name in ("min_kw", "max_kw")
        }
        demands[carrier] = {"value": 0, **bounds, "total_kwh": math.fsum(one["total_kwh"] for one in parts)}
    return {"demands": demands}


def from_day(document: dict[str, Any], horizon: Horizon) -> dict[str, Any]:
    """Lays a bid for a 24-hour day onto a horizon.

    On a 23- or 25-hour day, a total halfway between the day's minimum and maximum stays halfway.
    """
    laid: dict[str, Any] = lay_series(document, horizon)
    for carrier, demand in laid["demands"].items():
        usual = _range_kwh(document["demands"][carrier], MINUTES_PER_DAY // horizon.slot_minutes, horizon.hours)
        if (now := _range_kwh(demand, horizon.slots, horizon.hours)) != usual:
            demand["total_kwh"] = float(np.interp(demand["total_kwh"], usual, now))
    return laid


def _range_kwh(demand: dict[str, Any], slots: int, hours: float) -> list[float]:
    return [hours * float(np.full(slots, demand[bound]).sum()) for bound in ("min_kw", "max_kw")]
