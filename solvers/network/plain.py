"""The markets in cvxpy, with a variable for every flow, voltage and temperature, as the paper writes them."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.branches import branches_of, idle_voltages_pu, lossless_limit
from solvers.network.feeder import bus_loads, most_export_kw, reactive_kvar, slack_prices
from solvers.network.linear import KW_PER_MW
from solvers.network.models import Heat, NetworkCarrier, NetworkCase, Order, Power
from solvers.network.pipes import WATER_MJ_PER_KG_K, kept_share, node_loads_kw
from solvers.numerics.solve import solve


@dataclass(frozen=True)
class Solved:
    cost_per_hour: float
    """Summed over the slots."""
    columns: Floats
    """[slots, columns], laid out as in the market's program."""


def solve_plainly(case: NetworkCase, carrier: NetworkCarrier, seconds: float = 600.0) -> Solved:
    config = case.config.network(carrier)
    horizon = case.horizon
    assert config is not None
    orders = [order for bid in case.bids.values() for order in bid.orders if order.carrier == carrier]
    taken: dict[str, Any] = {name: np.zeros(horizon.slots) for name in config.names}
    cleared = []
    cost = cp.Constant(0)
    rules = []
    for order in orders:
        mw = cp.Variable(horizon.slots)
        cleared.append(mw)
        rules += [mw >= 0, mw <= horizon.array(order.max_kw) / KW_PER_MW]
        cost += -order.sign * KW_PER_MW * horizon.array(order.price) @ mw
        if order.quadratic:
            cost += KW_PER_MW**2 * order.quadratic * cp.sum_squares(mw)
        taken[order.node] = taken[order.node] + order.sign * mw
    if isinstance(config, Power):
        controls = _branch_flow(config, horizon, orders, taken, rules)
        import_price, export_price = slack_prices(config, horizon)
        cost += KW_PER_MW * import_price @ controls[0]
        if config.export_price is not None:
            cost -= KW_PER_MW * export_price @ controls[1]
    else:
        controls = _thermal_flow(config, horizon, taken, rules)
    least = solve(cp.Problem(cp.Minimize(cost), rules), seconds)
    return Solved(least, np.column_stack([variable.value for variable in [*cleared, *controls]]))


def _branch_flow(
    power: Power, horizon: Horizon, orders: list[Order], taken: dict[str, Any], rules: list[Any]
) -> list[cp.Variable]:
    """Equations (9) to (11)."""
    slots = horizon.slots
    names = power.names
    load_kw, load_kvar = bus_loads(power, horizon)
    imported = cp.Variable(slots)
    voltage = {name: cp.Variable(slots) for name in names}
    rules += [imported >= 0, imported <= power.import_kw / KW_PER_MW]
    arriving_mw: dict[str, Any] = dict.fromkeys(names, 0) | {power.slack_bus: imported}
    arriving_mvar: dict[str, Any] = dict.fromkeys(names, 0) | {power.slack_bus: cp.Variable(slots)}
    controls = [imported]
    if power.export_price is not None:
        controls.append(exported := cp.Variable(slots))
        rules += [exported >= 0, exported <= most_export_kw(power) / KW_PER_MW]
        arriving_mw[power.slack_bus] -= exported
    for bus, kvar in reactive_kvar(power, orders).items():
        if kvar:
            controls.append(support := cp.Variable(slots))
            rules += [support >= 0, support <= kvar / KW_PER_MW]
            arriving_mvar[bus] += support
    idle_pu = idle_voltages_pu(power)
    for branch in branches_of(power):
        mw = cp.Variable(slots)
        mvar = cp.Variable(slots)
        for bus, sign in ((branch.start, -1), (branch.end, 1)):
            arriving_mw[bus] += sign * mw
            arriving_mvar[bus] += sign * mvar
        drop = (branch.impedance.real * mw + branch.impedance.imag * mvar) / idle_pu[branch.end]
        rules.append(voltage[branch.end] == voltage[branch.start] / branch.ratio - drop)
        if limit := lossless_limit(branch):
            rules += [mw <= limit[0], mw >= -limit[0]]
    for n, bus in enumerate(names):
        rules.append(arriving_mw[bus] == load_kw[:, n] / KW_PER_MW + taken[bus])
        rules.append(arriving_mvar[bus] == load_kvar[:, n] / KW_PER_MW)
        if bus == power.slack_bus:
            rules.append(voltage[bus] == power.slack_voltage_pu)
        else:
            rules += [voltage[bus] >= power.min_voltage_pu, voltage[bus] <= power.max_voltage_pu]
    return controls


def _thermal_flow(heat: Heat, horizon: Horizon, taken: dict[str, Any], rules: list[Any]) -> list[cp.Variable]:
    """Equations (1) to (5)."""

    def temperature(side: str) -> cp.Variable:
        degrees = cp.Variable(horizon.slots)
        rules.extend([degrees >= getattr(heat, f"min_{side}_c"), degrees <= getattr(heat, f"max_{side}_c")])
        return degrees

    supply, back = ({name: temperature(side) for name in heat.names} for side in ("supply", "return"))
    into_supply: dict[str, list[tuple[float, Any]]] = {name: [] for name in heat.names}
    into_return: dict[str, list[tuple[float, Any]]] = {name: [] for name in heat.names}
    for pipe in heat.pipes:
        kept = kept_share(pipe)
        ambient = heat.ambient_c
        into_supply[pipe.end].append((pipe.flow_kg_s, (supply[pipe.start] - ambient) * kept + ambient))
        into_return[pipe.start].append((pipe.flow_kg_s, (back[pipe.end] - ambient) * kept + ambient))
    controls = []
    for (name, outflow), load_kw in zip(heat.outflows_kg_s.items(), node_loads_kw(heat, horizon).T, strict=True):
        if outflow > 0:
            controls.append(outlet := temperature("supply"))
            into_supply[name].append((outflow, outlet))
            rules.append(WATER_MJ_PER_KG_K * outflow * (outlet - back[name]) == -taken[name])
        elif outflow < 0:
            outlet = temperature("return")
            into_return[name].append((-outflow, outlet))
            rules.append(WATER_MJ_PER_KG_K * -outflow * (supply[name] - outlet) == load_kw / KW_PER_MW + taken[name])
        for mixed, streams in ((supply[name], into_supply[name]), (back[name], into_return[name])):
            total = sum(flow for flow, _ in streams)
            rules.append(mixed == sum(flow / total * degrees for flow, degrees in streams))
    return controls
