"""Holds a result's flows, voltages and temperatures against the equations of each bus, line, node and pipe.

Nothing here uses the matrices that cleared the market.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.branches import branches_of, idle_voltages_pu, lossless_limit
from solvers.network.feeder import bus_loads, most_export_kw
from solvers.network.linear import KW_PER_MW, link_names
from solvers.network.models import Heat, Power
from solvers.network.pipes import WATER_KJ_PER_KG_K, kept_share, node_loads_kw
from solvers.result import Check, check

KW = 1e-4
PU = 1e-7
KELVIN = 1e-5
SHARE = 1e-8


def read(values: Any, horizon: Horizon) -> Floats:
    found = np.array(values, dtype=np.float64)
    if found.shape != (horizon.slots,) or not np.isfinite(found).all():
        raise ValueError("a series needs one number for each slot")
    return found


def largest(gaps: Iterable[Any]) -> float:
    return max((float(np.max(np.abs(gap), initial=0)) for gap in gaps), default=0.0)


def outside(values: Floats, least: float | Floats, most: float | Floats) -> Floats:
    return values - np.clip(values, least, most)


def traded_at_slack(state: Mapping[str, Any], horizon: Horizon) -> tuple[Floats, Floats]:
    """The import and the export, in kW."""
    return read(state["import_kw"], horizon), read(state.get("export_kw", horizon.array(0)), horizon)


def supply_overloads(
    power: Power, horizon: Horizon, state: Mapping[str, Any], offered_kvar: Mapping[str, float]
) -> list[Floats]:
    """How far import, export and reactive power are beyond their limits, and what flows both ways at the slack bus."""
    import_kw, export_kw = traded_at_slack(state, horizon)
    overloads = [outside(import_kw, 0, power.import_kw), outside(export_kw, 0, most_export_kw(power))]
    for bus in power.buses:
        support = read(state["buses"][bus.name]["support_kvar"], horizon)
        overloads.append(outside(support, 0, bus.compensation_kvar + offered_kvar[bus.name]))
    return [*overloads, np.minimum(import_kw, export_kw)]


def power_checks(
    power: Power,
    horizon: Horizon,
    state: Mapping[str, Any],
    taken_kw: Mapping[str, Floats],
    offered_kvar: Mapping[str, float],
) -> list[Check]:
    load_kw, load_kvar = bus_loads(power, horizon)
    voltage, support = (
        {name: read(state["buses"][name][key], horizon) for name in power.names}
        for key in ("voltage_pu", "support_kvar")
    )
    import_kw, export_kw = traded_at_slack(state, horizon)
    lack_kw = {name: load_kw[:, n] + taken_kw[name] for n, name in enumerate(power.names)}
    lack_kvar = {name: load_kvar[:, n] - support[name] for n, name in enumerate(power.names)}
    tolerance_kw = KW + SHARE * largest([import_kw, export_kw, *lack_kw.values(), *lack_kvar.values()])
    lack_kw[power.slack_bus] += export_kw - import_kw
    drops = [voltage[power.slack_bus] - power.slack_voltage_pu]
    overloads = supply_overloads(power, horizon, state, offered_kvar)
    idle_pu = idle_voltages_pu(power)
    for branch in branches_of(power):
        kw, kvar = (read(state[f"{branch.place}s"][branch.name][key], horizon) for key in ("flow_kw", "flow_kvar"))
        for lack, flow in ((lack_kw, kw), (lack_kvar, kvar)):
            lack[branch.start] += flow
            lack[branch.end] -= flow
        drop = (branch.impedance.real * kw + branch.impedance.imag * kvar) / (KW_PER_MW * idle_pu[branch.end])
        drops.append(voltage[branch.start] / branch.ratio - voltage[branch.end] - drop)
        if limit := lossless_limit(branch):
            overloads.append(outside(kw, -KW_PER_MW * limit[0], KW_PER_MW * limit[0]))
    del lack_kvar[power.slack_bus], voltage[power.slack_bus]
    imbalance = largest([*lack_kw.values(), *lack_kvar.values()])
    off_band = largest(outside(pu, power.min_voltage_pu, power.max_voltage_pu) for pu in voltage.values())
    return [
        check("power_balance", "Active and reactive power balance at every bus.", imbalance, tolerance_kw),
        check("voltage_drops", "Voltages follow from the flows.", largest(drops), PU),
        check("voltage_limits", "Every voltage is within its band.", off_band, PU),
        check("power_limits", "Lines, import and reactive power keep their limits.", largest(overloads), tolerance_kw),
    ]


def heat_checks(heat: Heat, horizon: Horizon, state: Mapping[str, Any], taken_kw: Mapping[str, Floats]) -> list[Check]:
    supply, back = (
        {name: read(state["nodes"][name][key], horizon) for name in heat.names} for key in ("supply_c", "return_c")
    )
    into_supply: dict[str, list[tuple[float, Floats]]] = {name: [] for name in heat.names}
    into_return: dict[str, list[tuple[float, Floats]]] = {name: [] for name in heat.names}
    misreported = []
    lost_kw = horizon.array(0)
    for name, pipe in zip(link_names(heat.links), heat.pipes, strict=True):
        out_k, back_k = (
            (1 - kept_share(pipe)) * (inlet - heat.ambient_c) for inlet in (supply[pipe.start], back[pipe.end])
        )
        into_supply[pipe.end].append((pipe.flow_kg_s, supply[pipe.start] - out_k))
        into_return[pipe.start].append((pipe.flow_kg_s, back[pipe.end] - back_k))
        loss_kw = WATER_KJ_PER_KG_K * pipe.flow_kg_s * (out_k + back_k)
        misreported.append(read(state["pipes"][name]["loss_kw"], horizon) - loss_kw)
        lost_kw += loss_kw
    loads_kw = node_loads_kw(heat, horizon)
    misreported += [read(state["loss_kw"], horizon) - lost_kw, lost_kw + loads_kw.sum(axis=1) + sum(taken_kw.values())]
    hot = list(supply.values())
    cool = list(back.values())
    exchanged = []
    mixing = []
    for (name, outflow), load_kw in zip(heat.outflows_kg_s.items(), loads_kw.T, strict=True):
        if outflow:
            outlet = read(state["nodes"][name]["outlet_c"], horizon)
            inlet, streams, band = (back, into_supply, hot) if outflow > 0 else (supply, into_return, cool)
            exchanged.append(WATER_KJ_PER_KG_K * abs(outflow) * (inlet[name] - outlet) - load_kw - taken_kw[name])
            streams[name].append((abs(outflow), outlet))
            band.append(outlet)
        for mixed, arriving in ((supply[name], into_supply[name]), (back[name], into_return[name])):
            mixing.append(mixed - sum(flow * c for flow, c in arriving) / sum(flow for flow, _ in arriving))
    off_band = [outside(c, heat.min_supply_c, heat.max_supply_c) for c in hot]
    off_band += [outside(c, heat.min_return_c, heat.max_return_c) for c in cool]
    tolerance_kw = KW + SHARE * largest([loads_kw, *taken_kw.values()])
    return [
        check("heat_balance", "Each exchanger passes the heat traded or used there.", largest(exchanged), tolerance_kw),
        check("heat_mixing", "Temperatures follow from cooling in pipes and mixing.", largest(mixing), KELVIN),
        check("temperature_limits", "Every temperature is within its band.", largest(off_band), KELVIN),
        check("heat_losses", "The losses are the heat sold and not used.", largest(misreported), tolerance_kw),
    ]
