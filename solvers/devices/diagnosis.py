"""Says why a site has no schedule, or no best one, in words that a person can act on."""

from collections.abc import Iterable, Mapping, Sequence

import cvxpy as cp
import numpy as np

from solvers.devices.dispatch import when
from solvers.devices.elastic import least_slack, peak_slot
from solvers.devices.models import Building, Converter, Device, ExtractionChp, Grid, Load, Solar, Source, Storage, Vent
from solvers.devices.physics import flow_kw
from solvers.devices.site import build_site
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats, Horizon

MOST_NAMES = 5
TOO_CLOSE = "the limits are missed by too little to say where; look for a limit that is only just reached"


def why_infeasible(
    devices: Sequence[Device],
    horizon: Horizon,
    seconds: float,
    taken_kw: Mapping[Carrier, cp.Expression] | None = None,
    limits: Sequence[cp.Constraint] = (),
) -> str:
    """Says which carrier is short or left over.

    `taken_kw` is what else leaves the site (negative where it arrives), and `limits` are the constraints on it.
    """
    site = build_site(devices, horizon)
    taken_kw = taken_kw or {}
    spare_kw = {
        carrier: site.supply_kw.get(carrier, 0) - taken_kw.get(carrier, 0)
        for carrier in CARRIERS
        if carrier in site.supply_kw or carrier in taken_kw
    }
    slack = {carrier: flow_kw(horizon) for carrier in spare_kw}
    limits = [*limits, *site.constraints]
    # Surplus is free at first: a CHP unit with no outlet for its power must not be reported as a lack of heat.
    if short := least_slack(slack, [*limits, *(kw + slack[c] >= 0 for c, kw in spare_kw.items())], seconds):
        return "; ".join(f"{shortage(c, kw, horizon)}: {_supply(devices, c)}" for c, kw in short.items())
    surplus = least_slack(slack, [*limits, *(kw == slack[c] for c, kw in spare_kw.items())], seconds)
    return "; ".join(_surplus(devices, carrier, kw, horizon) for carrier, kw in surplus.items()) or TOO_CLOSE


def shortage(carrier: Carrier, short_kw: Floats, horizon: Horizon) -> str:
    return f"{carrier} is short by {_at_peak(short_kw, horizon)}"


def endless_profit(devices: Sequence[Device], horizon: Horizon) -> str | None:
    """Why welfare has no limit, if so. Only grids and vents can be unlimited, so comparing their prices settles it."""
    grids = [device for device in devices if isinstance(device, Grid)]
    outlets: list[tuple[Grid | Vent, Floats]] = [
        (grid, grid.earned_price(horizon)) for grid in grids if grid.export_price is not None and grid.export_kw is None
    ]
    outlets += [(device, horizon.array(0)) for device in devices if isinstance(device, Vent)]
    for grid in (grid for grid in grids if grid.import_kw is None):
        paid = horizon.array(grid.import_price)
        for outlet, earned in outlets:
            if outlet.carrier == grid.carrier and (slots := np.flatnonzero(earned > paid)).size:
                sold = isinstance(outlet, Grid)
                fate = f"sold to '{outlet.name}' at {earned[slots[0]]:g}" if sold else f"shed by '{outlet.name}'"
                return (
                    f"welfare has no limit: any amount of {grid.carrier} can be bought from '{grid.name}' at "
                    f"{paid[slots[0]]:g} and {fate} at {when(slots, horizon)}; "
                    f"set import_kw{' or export_kw' if sold else ''}, or mend the prices"
                )
    return None


def supplies(device: Device, carrier: Carrier) -> bool:
    if isinstance(device, Converter):
        return carrier in device.outputs
    if isinstance(device, ExtractionChp):
        return carrier in ("electricity", "heat")
    return isinstance(device, Grid | Storage | Source | Solar) and device.carrier == carrier


def quoted(names: Iterable[str]) -> str:
    """A list of names that stays short."""
    listed = [f"'{name}'" for name in names]
    rest = len(listed) - MOST_NAMES
    return ", ".join(listed[:MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def _figure(number: float) -> str:
    return str(np.format_float_positional(number, precision=5, fractional=False, trim="-"))


def _at_peak(kw: Floats, horizon: Horizon) -> str:
    peak = f"{_figure(kw.max())} kW at {horizon.label(peak_slot(kw))}"
    slots = np.count_nonzero(kw)
    return peak if slots == 1 else f"{peak}, {_figure(horizon.hours * kw.sum())} kWh over {slots} slots in all"


def _supply(devices: Sequence[Device], carrier: Carrier) -> str:
    suppliers = [device for device in devices if supplies(device, carrier)]
    notes = [f"no more can come from {quoted(d.name for d in suppliers)}" if suppliers else "no device supplies it"]
    notes += [
        f"no device supplies the {unit.input} that '{unit.name}' runs on"
        for unit in suppliers
        if isinstance(unit, Converter) and not any(supplies(device, unit.input) for device in devices)
    ]
    if needy := quoted(device.name for device in devices if _needs(device, carrier)):
        notes.append(f"{needy} must be served")
    return ", and ".join(notes)


def _needs(device: Device, carrier: Carrier) -> bool:
    if isinstance(device, Load):
        return device.carrier == carrier and device.value is None
    return isinstance(device, Building) and carrier == "heat"


def _surplus(devices: Sequence[Device], carrier: Carrier, kw: Floats, horizon: Horizon) -> str:
    joint = [d for d in devices if isinstance(d, ExtractionChp) or (isinstance(d, Converter) and len(d.outputs) > 1)]
    makers = quoted(device.name for device in joint if supplies(device, carrier))
    cause = f"it is a by-product of {makers}, so " if makers else ""
    return f"surplus {carrier} has nowhere to go, {_at_peak(kw, horizon)}: {cause}add a vent or an export price for it"
