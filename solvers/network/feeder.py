"""The linearised branch flow of a radial feeder, solved for flows and voltages in terms of the withdrawals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.linear import KW_PER_MW, Control, Limit, Network, Rows, by_name, link_names
from solvers.network.models import Order, Power
from solvers.network.topology import outwards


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


def feeder(power: Power, horizon: Horizon, orders: Sequence[Order] = ()) -> Network:
    """The controls are the import, then the reactive power at each bus that has any, the orders' included."""
    names = power.names
    lines = link_names(power.links)
    index = {name: n for n, name in enumerate(names)}
    carries = _carries(power, index)
    volts = power.base_kv**2 * power.slack_voltage_pu
    drop_per_mw = carries.T @ (np.array([line.r_ohm for line in power.lines])[:, None] * carries) / volts
    drop_per_mvar = carries.T @ (np.array([line.x_ohm for line in power.lines])[:, None] * carries) / volts
    load_mw, load_mvar = (load / KW_PER_MW for load in bus_loads(power, horizon))
    idle_pu = power.slack_voltage_pu - load_mw @ drop_per_mw - load_mvar @ drop_per_mvar

    supports = {bus: kvar for bus, kvar in reactive_kvar(power, orders).items() if kvar}
    import_limits = (Limit(field, "bus", power.slack_bus, "kW", KW_PER_MW) for field in ("no_export", "import_kw"))
    controls = [Control("import", power.slack_bus, 0.0, power.import_kw / KW_PER_MW, *import_limits)]
    controls += [Control("reactive", bus, 0.0, kvar / KW_PER_MW) for bus, kvar in supports.items()]
    injects = np.zeros((len(names), len(controls)))
    injects[[index[bus] for bus in supports], np.arange(1, len(controls))] = 1
    imports = np.eye(1, len(controls))

    far = [n for n, name in enumerate(names) if name != power.slack_bus]
    rated = [n for n, line in enumerate(power.lines) if line.limit_kw is not None]
    limit_mw = np.array([power.lines[n].limit_kw for n in rated], dtype=np.float64) / KW_PER_MW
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
        Limit("limit_kw", "line", lines[n], "kW", KW_PER_MW, reverse) for reverse in (False, True) for n in rated
    ]

    def state(taken_mw: Floats, settings: Floats) -> dict[str, Any]:
        given_mvar = settings @ injects.T
        voltage_pu = idle_pu - taken_mw @ drop_per_mw + given_mvar @ drop_per_mvar
        flow_kw, flow_kvar = (KW_PER_MW * net @ carries.T for net in (load_mw + taken_mw, load_mvar - given_mvar))
        flows = by_name(lines, flow_kw=flow_kw, flow_kvar=flow_kvar)
        return {
            "slack_bus": power.slack_bus,
            "import_kw": ((KW_PER_MW * settings[:, 0]).round(9) + 0.0).tolist(),
            "buses": by_name(names, voltage_pu=voltage_pu, support_kvar=KW_PER_MW * given_mvar),
            "lines": {
                name: {"from": line.start, "to": line.end, "limit_kw": line.limit_kw} | flows[name]
                for name, line in zip(lines, power.lines, strict=True)
            },
        }

    balances = Rows(np.ones((1, len(names))), -imports, -load_mw.sum(axis=1, keepdims=True))
    cost = KW_PER_MW * horizon.array(power.import_price)[:, None] * imports
    priced = [True] * len(names)
    return Network(names, priced, load_mw, controls, cost, balances, [power.slack_bus], within, limits, state)


def _carries(power: Power, index: dict[str, int]) -> Floats:
    """[lines, buses]: the flow on a line, from its `from` to its `to`, for each unit taken at a bus."""
    carries = np.zeros((len(power.lines), len(index)))
    for n, near, far in outwards(power.links, power.slack_bus):
        carries[:, index[far]] = carries[:, index[near]]
        carries[n, index[far]] = 1 if power.lines[n].end == far else -1
    return carries
