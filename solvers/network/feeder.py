"""The linearised branch flow of a radial feeder, solved for flows and voltages in terms of the withdrawals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.branches import branches_of, idle_voltages_pu, lossless_limit
from solvers.network.linear import KW_PER_MW, Control, Limit, Network, Rows, by_name
from solvers.network.models import Order, Power
from solvers.network.topology import outwards

UNLIMITED_KW = 1e9


def bus_loads(power: Power, horizon: Horizon) -> tuple[Floats, Floats]:
    """kW and kvar, each [slots, buses]."""
    reactive_scale = power.load_scale if power.reactive_scale is None else power.reactive_scale
    kw = np.array([horizon.array(bus.load_kw) for bus in power.buses]) * horizon.array(power.load_scale)
    kvar = np.array([horizon.array(bus.load_kvar) for bus in power.buses]) * horizon.array(reactive_scale)
    return kw.T, kvar.T


def reactive_kvar(power: Power, orders: Sequence[Order]) -> dict[str, float]:
    """The most reactive power that can be injected at each bus."""
    kvar = {bus.name: bus.compensation_kvar for bus in power.buses}
    for order in orders:
        kvar[order.node] += order.max_kvar
    return kvar


def slack_prices(power: Power, horizon: Horizon) -> tuple[Floats, Floats]:
    """What an import costs and an export earns. A dearer export would flow both ways at once, so it is capped."""
    import_price = horizon.array(power.import_price)
    return import_price, np.minimum(horizon.array(power.export_price or 0.0), import_price)


def most_export_kw(power: Power) -> float:
    if power.export_price is None:
        return 0.0
    return UNLIMITED_KW if power.export_kw is None else power.export_kw


def feeder(power: Power, horizon: Horizon, orders: Sequence[Order] = ()) -> Network:
    """The controls are the import, any export, and the reactive power at each bus that has any, orders' included."""
    names = power.names
    index = {name: n for n, name in enumerate(names)}
    branches = branches_of(power)
    carries = _carries(power, index)
    gains = np.array(list(map(idle_voltages_pu(power).get, names))) / power.slack_voltage_pu
    # Referred to the slack bus's side of every transformer, where the drops add up.
    referred = np.array([branch.impedance / gains[index[branch.end]] ** 2 for branch in branches], dtype=complex)
    drop_per_mw, drop_per_mvar = (
        (carries.T @ (part[:, None] * carries)) * gains[:, None] / power.slack_voltage_pu
        for part in (referred.real, referred.imag)
    )
    load_mw, load_mvar = (load / KW_PER_MW for load in bus_loads(power, horizon))
    idle_pu = power.slack_voltage_pu * gains - load_mw @ drop_per_mw.T - load_mvar @ drop_per_mvar.T

    controls = _controls(power, orders)
    injects = reactive_injections(names, controls)
    imports, exports = (np.array([[float(one.kind == kind) for one in controls]]) for kind in ("import", "export"))

    far = [n for n, name in enumerate(names) if name != power.slack_bus]
    ratings = {n: limit for n, branch in enumerate(branches) if (limit := lossless_limit(branch))}
    rated = list(ratings)
    limit_mw = np.array([limit[0] for limit in ratings.values()], dtype=np.float64)
    rise = (drop_per_mvar @ injects)[far]
    idle_mw = load_mw @ carries[rated].T
    headroom = [idle_pu[:, far] - power.min_voltage_pu, power.max_voltage_pu - idle_pu[:, far]]
    within = Rows(
        np.vstack([drop_per_mw[far], -drop_per_mw[far], carries[rated], -carries[rated]]),
        np.vstack([-rise, rise, np.zeros((2 * len(rated), len(controls)))]),
        np.hstack([*headroom, limit_mw - idle_mw, limit_mw + idle_mw]),
    )
    limits = [Limit(field, "bus", names[n], "pu") for field in ("min_voltage_pu", "max_voltage_pu") for n in far]
    limits += [
        Limit(field, branches[n].place, branches[n].name, unit, per_mw, reverse)
        for reverse in (False, True)
        for n, (_, field, unit, per_mw) in ratings.items()
    ]

    def state(taken_mw: Floats, settings: Floats) -> dict[str, Any]:
        given_mvar = settings @ injects.T
        voltage_pu = idle_pu - taken_mw @ drop_per_mw.T + given_mvar @ drop_per_mvar.T
        flow_kw, flow_kvar = (KW_PER_MW * net @ carries.T for net in (load_mw + taken_mw, load_mvar - given_mvar))
        return laid_out(power, controls, settings, voltage_pu, flow_kw=flow_kw, flow_kvar=flow_kvar)

    balances = Rows(np.ones((1, len(names))), exports - imports, -load_mw.sum(axis=1, keepdims=True))
    import_price, export_price = slack_prices(power, horizon)
    cost = KW_PER_MW * (import_price[:, None] * imports - export_price[:, None] * exports)
    priced = [True] * len(names)
    return Network(names, priced, load_mw, controls, cost, balances, [power.slack_bus], within, limits, state)


def reactive_injections(names: Sequence[str], controls: Sequence[Control]) -> Floats:
    """[buses, controls]"""
    index = {name: n for n, name in enumerate(names)}
    injects = np.zeros((len(names), len(controls)))
    for n, control in enumerate(controls):
        injects[index[control.node], n] = control.kind == "reactive"
    return injects


def laid_out(
    power: Power, controls: Sequence[Control], settings: Floats, voltage_pu: Floats, **flows: Floats
) -> dict[str, Any]:
    """A feeder's state for a result. Every array has one row for each slot."""
    branches = branches_of(power)
    by_branch = by_name([branch.name for branch in branches], **flows)
    support_kvar = KW_PER_MW * settings @ reactive_injections(power.names, controls).T
    state: dict[str, Any] = {"slack_bus": power.slack_bus}
    for control, mw in zip(controls, settings.T, strict=True):
        if control.kind != "reactive":
            state[f"{control.kind}_kw"] = ((KW_PER_MW * mw).round(9) + 0.0).tolist()
    state |= {"buses": by_name(power.names, voltage_pu=voltage_pu, support_kvar=support_kvar), "lines": {}}
    for branch in branches:
        limit = {"limit_kw": branch.limit_kw} if branch.place == "line" else {}
        entry = {"from": branch.start, "to": branch.end, **limit, **by_branch[branch.name]}
        state.setdefault(f"{branch.place}s", {})[branch.name] = entry
    return state


def _controls(power: Power, orders: Sequence[Order]) -> list[Control]:
    def limit(field: str) -> Limit:
        return Limit(field, "bus", power.slack_bus, "kW", KW_PER_MW)

    may_export = power.export_price is not None
    no_export = None if may_export else limit("no_export")
    controls = [Control("import", power.slack_bus, 0.0, power.import_kw / KW_PER_MW, no_export, limit("import_kw"))]
    if may_export:
        controls.append(
            Control("export", power.slack_bus, 0.0, most_export_kw(power) / KW_PER_MW, None, limit("export_kw"))
        )
    supports = reactive_kvar(power, orders).items()
    return controls + [Control("reactive", bus, 0.0, kvar / KW_PER_MW) for bus, kvar in supports if kvar]


def _carries(power: Power, index: dict[str, int]) -> Floats:
    """[branches, buses]: the flow on a branch, from its `from` to its `to`, for each unit taken at a bus."""
    links = power.links
    carries = np.zeros((len(links), len(index)))
    for n, near, far in outwards(links, power.slack_bus):
        carries[:, index[far]] = carries[:, index[near]]
        carries[n, index[far]] = 1 if links[n][1] == far else -1
    return carries
