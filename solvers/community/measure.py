from typing import Any

from solvers.community.models import CommunityBid, CommunityConfig
from solvers.devices.models import Building, Converter, Device, ExtractionChp, Load, Solar, Source, Storage
from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.measures import measure_of
from solvers.mechanism import Measure, Terms


def measure(terms: Terms[CommunityConfig], bid: CommunityBid) -> Measure:
    """By the devices' ratings, as if none of them served another."""
    parts_kw = (((carrier, takes), kw) for d in bid.devices for carrier, takes, kw in _ratings(d, terms.horizon))
    return measure_of(parts_kw, (d.value for d in bid.devices if isinstance(d, Load) and d.value is not None))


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
