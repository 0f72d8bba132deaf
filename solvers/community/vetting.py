"""Measures a bid, and refuses a member that could not go alone: every share is measured from what it reaches alone."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.bids.sizes import measure_of, require_solvable_numbers
from solvers.community.engines import OutOfTime
from solvers.community.members import compile_member
from solvers.community.models import CommunityBid, CommunityConfig
from solvers.community.pooling import Pooled, pool
from solvers.devices.diagnosis import endless_profit, why_infeasible
from solvers.devices.models import (
    Building,
    Converter,
    Device,
    ExtractionChp,
    Load,
    Solar,
    Source,
    Storage,
)
from solvers.devices.warnings import sun_warnings
from solvers.errors import CannotClear, InvalidInput, Problem, invalid
from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.mechanism import Bidder, Measure, Terms
from solvers.numerics.matrices import Matrices
from solvers.numerics.solve import Infeasible

SOLVER_SECONDS = 10.0


def vet(terms: Terms[CommunityConfig], bid: CommunityBid, bidder: Bidder) -> None:
    require_solvable_numbers(bid)
    # A slow solve proves nothing against a bid, and clearing has more time.
    with suppress(OutOfTime):
        go_alone(terms, bid, compile_member(terms, bid), SOLVER_SECONDS)


def go_alone(terms: Terms[CommunityConfig], bid: CommunityBid, model: Matrices[str], seconds: float) -> Pooled:
    """Raises InvalidInput for a bid that has no best schedule on its own connections."""
    devices = [*bid.devices, *terms.config.connections]
    if reason := endless_profit(devices, terms.horizon):
        raise invalid("devices", reason)
    try:
        return pool(terms, [model], np.ones(1, np.int64), seconds)
    except OutOfTime:
        raise
    except Infeasible as error:
        reason = str(error)
        with suppress(CannotClear):
            reason = why_infeasible(devices, terms.horizon, seconds)
        raise invalid("devices", f"a member must be able to run on its own connections, but {reason}") from None
    except CannotClear as error:
        # Let in, this one bid would keep the whole community from clearing.
        raise invalid("devices", str(error)) from None


def measure(terms: Terms[CommunityConfig], bid: CommunityBid) -> Measure:
    """By the devices' ratings, as if none of them served another."""
    parts_kw = (((carrier, takes), kw) for d in bid.devices for carrier, takes, kw in _ratings(d, terms.horizon))
    sizes = measure_of(parts_kw, (d.value for d in bid.devices if isinstance(d, Load) and d.value is not None))
    return replace(sizes, remarks=tuple(sun_warnings(bid.devices, terms.horizon)))


def _ratings(device: Device, horizon: Horizon) -> list[tuple[Carrier, bool, Any]]:
    match device:
        case Load():
            return [(device.carrier, True, device.demand_kw)]
        case Building():
            return [("heat", True, device.heating_kw)]
        case Storage():
            return [(device.carrier, True, device.charge_kw), (device.carrier, False, device.discharge_kw)]
        case Source():
            return [(device.carrier, False, device.available_kw)]
        case Solar():
            sunlit_kw = device.area_m2 * device.efficiency * horizon.array(device.irradiance_kw_per_m2)
            return [(device.carrier, False, sunlit_kw.clip(0, device.peak_kw))]
        case ExtractionChp():
            return [("electricity", False, device.electric_kw), ("heat", False, device.heat_kw)]
        case Converter():
            input_kw = horizon.array(device.input_kw)
            made = [(carrier, False, input_kw * horizon.array(ratio)) for carrier, ratio in device.outputs.items()]
            return [(device.input, True, input_kw), *made]
        case _:
            return []


def fit(terms: Terms[CommunityConfig], bid: CommunityBid) -> None:
    taken = {connection.name for connection in terms.config.connections}
    if clashes := [
        Problem(f"devices[{n}].name", f"'{device.name}' is the name of one of the community's connections")
        for n, device in enumerate(bid.devices)
        if device.name in taken
    ]:
        raise InvalidInput(*clashes)
