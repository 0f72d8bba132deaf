"""What one member is told: its schedules, its share and its payment."""

from typing import Any

from solvers.clearing import DECIMALS, tidy
from solvers.community.coalitions.game import Shares
from solvers.community.members import site_devices
from solvers.community.models import CommunityCase
from solvers.community.study import Study
from solvers.devices.audit import audit_site
from solvers.devices.dispatch import one_way, write_dispatch
from solvers.devices.site import Schedule
from solvers.devices.warnings import schedule_warnings
from solvers.horizon import Floats
from solvers.mechanism import Award
from solvers.money import minor_digits, to_minor
from solvers.numerics.matrices import Matrices

# A solver's last digits must not decide which way an exact half cent is rounded.
MONEY_DECIMALS = 6


def award(case: CommunityCase, study: Study, shares: Shares, name: str) -> Award:
    config = case.config
    horizon = case.horizon
    bid = case.bids[name]
    kind = study.kinds.kind_of[name]
    model = study.kinds.models[kind]
    x = study.pooled.x[kind]
    devices = [*bid.devices, *config.connections]
    names = [device.name for device in site_devices(config, bid)]
    schedules = one_way(devices, _schedules(names, model, x))
    own = audit_site(bid.devices, schedules, horizon)
    grids = audit_site(config.connections, schedules, horizon)
    grids_alone = audit_site(config.connections, _schedules(names, model, study.alone[kind].x[0]), horizon)
    standalone = study.standalone[kind]
    share = shares.per_member[kind]
    digits = minor_digits(case.currency)
    extra: dict[str, Any] = {
        "standalone": figure(standalone),
        "share": figure(share),
        **({} if shares.standard_errors is None else {"share_standard_error": figure(shares.standard_errors[kind])}),
        "saved": to_minor(round(float(share), MONEY_DECIMALS), digits) / 10**digits,
        "grid_bill": figure(grids.cost),
        "grid_bill_alone": figure(grids_alone.cost),
        "pool_kwh": {c: tidy(horizon.hours * model.named[f"exchange_kw.{c}"](x)) for c in config.exchanged},
        "dispatch": write_dispatch(devices, schedules, horizon),
        "warnings": schedule_warnings(devices, schedules, horizon),
    }
    payment = round(float(own.utility - own.cost - standalone - share), MONEY_DECIMALS)
    return Award({carrier: -horizon.hours * kw for carrier, kw in own.supply_kw.items()}, payment, extra)


def figure(amount: float) -> float:
    return round(float(amount), DECIMALS) + 0.0


def _schedules(names: list[str], model: Matrices[str], x: Floats) -> dict[str, Schedule]:
    schedules: dict[str, Schedule] = {name: {} for name in names}
    for key, series in model.named.items():
        place, _, what = key.partition(".")
        if place.isdigit():
            schedules[names[int(place)]][what] = series(x)
    return schedules
