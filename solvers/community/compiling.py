"""Compiles a member's model. That is slower than solving it, so homes that differ only in load and sun share it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeGuard

from solvers.community.models import CommunityConfig
from solvers.community.plain import member
from solvers.devices.models import Device, Load, Source, Versioned
from solvers.documents import canonical, sha256
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Horizon
from solvers.numerics.matrices import Affine, Matrices, compile_model

MAX_KEPT_SHAPES = 64
Shape = tuple[Matrices[str], list[Carrier]]
"""A model, and the carriers whose balances are its last equalities."""
_kept_shapes: dict[str, Shape] = {}


def compile_devices(devices: Sequence[Device], config: CommunityConfig, horizon: Horizon) -> Matrices[str]:
    """Gives just the matrices of `compile_afresh`."""
    firm_loads = Counter(device.carrier for device in devices if _is_firm_load(device))
    if max(firm_loads.values(), default=0) > 1:
        # Their sum would depend, in its last digit, on who adds them up.
        return compile_afresh(devices, config, horizon)[0]
    blanks = [_blank(device) for device in devices]
    described = [device.model_dump(exclude={"name"}) for device in blanks]
    versions = [device.rules_version for device in devices if isinstance(device, Versioned)]
    key = sha256(canonical([described, versions, config.exchange_kw, horizon.slots, horizon.slot_minutes]))
    shape = _kept_shapes.get(key)
    if shape is None:
        if len(_kept_shapes) >= MAX_KEPT_SHAPES:
            _kept_shapes.clear()
        shape = _kept_shapes[key] = compile_afresh(blanks, config, horizon)
    return _filled(shape, devices, horizon)


def compile_afresh(devices: Sequence[Device], config: CommunityConfig, horizon: Horizon) -> Shape:
    one = member(devices, config, horizon)
    named = {
        f"{n}.{key}": series for n, part in enumerate(one.site.blocks.values()) for key, series in part.schedule.items()
    }
    named |= {f"exchange_kw.{carrier}": kw for carrier, kw in one.exchange_kw.items()}
    balanced = [carrier for carrier in CARRIERS if carrier in one.site.supply_kw or carrier in one.exchange_kw]
    return compile_model(one.site.cost - one.site.utility, one.constraints, named), balanced


def _is_firm_load(device: Device) -> TypeGuard[Load]:
    return isinstance(device, Load) and device.value is None


def _blank(device: Device) -> Device:
    if _is_firm_load(device):
        return device.model_copy(update={"demand_kw": 0.0})
    return device.model_copy(update={"available_kw": 1.0}) if isinstance(device, Source) else device


def _filled(shape: Shape, devices: Sequence[Device], horizon: Horizon) -> Matrices[str]:
    """A firm load is an offset in its carrier's balance, and a source's series is the bound on its output."""
    model, balanced = shape
    upper = model.upper.copy()
    offset = model.equalities.offset.copy()
    balances = offset[len(offset) - len(balanced) * horizon.slots :].reshape(-1, horizon.slots)
    named = dict(model.named)
    for n, device in enumerate(devices):
        if _is_firm_load(device):
            demand_kw = horizon.array(device.demand_kw)
            balances[balanced.index(device.carrier)] -= demand_kw
            named[f"{n}.served_kw"] = Affine(named[f"{n}.served_kw"].matrix, demand_kw)
        elif isinstance(device, Source):
            upper[named[f"{n}.output_kw"].matrix.indices] = device.available_kw
    return replace(model, upper=upper, equalities=Affine(model.equalities.matrix, offset), named=named)
