"""Holds a result with losses against an AC power flow of its awards, and its prices against that flow's slopes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.ac.dispatch import AcDispatch, priced_dispatch
from solvers.network.ac.slot import AcMarket, Slot
from solvers.network.ac.sweep import sweep
from solvers.network.branches import branches_of
from solvers.network.feeder import bus_loads
from solvers.network.linear import KW_PER_MW
from solvers.network.models import Power
from solvers.network.physics import KW, PU, SHARE, largest, outside, read, supply_overloads, traded_at_slack
from solvers.result import Check, check

LOADING = 1e-6


def ac_power_checks(
    power: Power,
    horizon: Horizon,
    state: Mapping[str, Any],
    taken_kw: Mapping[str, Floats],
    offered_kvar: Mapping[str, float],
) -> list[Check]:
    load_kw, load_kvar = bus_loads(power, horizon)
    drawn_kva = {
        name: load_kw[:, n]
        + taken_kw[name]
        + 1j * (load_kvar[:, n] - read(state["buses"][name]["support_kvar"], horizon))
        for n, name in enumerate(power.names)
    }
    flow = sweep(power, {name: kva.astype(np.complex128) / KW_PER_MW for name, kva in drawn_kva.items()})
    import_kw, export_kw = traded_at_slack(state, horizon)
    supply_kw = KW_PER_MW * flow.supply_mva.real
    tolerance_kw = KW + SHARE * largest([import_kw, export_kw, *drawn_kva.values()])
    lost_kw = supply_kw - sum(kva.real for kva in drawn_kva.values())
    misstated_kw = [import_kw - export_kw - supply_kw, read(state["loss_kw"], horizon) - lost_kw]
    overloads_kw = supply_overloads(power, horizon, state, offered_kvar)
    loadings = []
    for branch in branches_of(power):
        stated = state[f"{branch.place}s"][branch.name]
        entering = flow.entering[branch.name]
        leaving = flow.leaving[branch.name]
        sent_kva = KW_PER_MW * flow.voltages[branch.start] * entering.conj()
        arrived_kw = KW_PER_MW * (flow.voltages[branch.end] * leaving.conj()).real
        flows = {"flow_kw": sent_kva.real, "flow_kvar": sent_kva.imag, "loss_kw": sent_kva.real - arrived_kw}
        misstated_kw += [read(stated[key], horizon) - series for key, series in flows.items()]
        if branch.limit_kw is not None:
            overloads_kw += [outside(kw, -branch.limit_kw, branch.limit_kw) for kw in (sent_kva.real, arrived_kw)]
        if rating := branch.rating:
            loading = np.maximum(np.abs(entering) / rating.at_start_pu, np.abs(leaving) / rating.at_end_pu)
            loadings += [outside(loading, 0, 1), read(stated["loading"], horizon) - loading]
    voltages_pu = {name: np.abs(phasors) for name, phasors in flow.voltages.items()}
    drops = [read(state["buses"][name]["voltage_pu"], horizon) - pu for name, pu in voltages_pu.items()]
    del voltages_pu[power.slack_bus]
    off_band = largest(outside(pu, power.min_voltage_pu, power.max_voltage_pu) for pu in voltages_pu.values())
    return [
        check(
            "power_balance",
            "Import, flows and losses are those of an AC power flow.",
            largest(misstated_kw),
            tolerance_kw,
        ),
        check("voltage_drops", "Voltages are those of that power flow.", largest(drops), PU),
        check("voltage_limits", "Every voltage in it is within its band.", off_band, PU),
        check(
            "power_limits",
            "Lines, import, export and reactive power keep their limits.",
            largest(overloads_kw),
            tolerance_kw,
        ),
        check("current_limits", "Lines and transformers keep their ratings in it.", largest(loadings), LOADING),
    ]


def at_stated_point(ac: AcMarket, power: Power, x: Floats, duals: Floats) -> tuple[AcDispatch, Floats, Floats]:
    """The dispatch that these columns and duals imply, with each limit's room and size. All are by slot."""
    prices = []
    phasors = []
    room = []
    sizes = np.ones(duals.shape)
    for number, (columns, weights) in enumerate(zip(x, duals, strict=True)):
        if (flow := Slot(ac, number).flow(columns)) is None:
            raise ValueError("the voltages collapse")
        rows = np.union1d([0], np.flatnonzero(weights))
        slopes = flow.slopes_everywhere(rows)
        sizes[number, rows] = np.abs(slopes).max(axis=1)
        prices.append(weights[rows] @ slopes)
        phasors.append(flow.phasors)
        room.append((ac.circuit.bound - flow.rows)[1:])
    return priced_dispatch(ac, power, x, duals, np.array(prices), np.array(phasors)), np.array(room), sizes[:, 1:]
