"""Clears the electricity market with losses in every slot."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.network.ac.circuit import Phasors
from solvers.network.ac.search import NoDispatch, search
from solvers.network.ac.slot import AcMarket, Slot, ac_market
from solvers.network.diagnosis import explain
from solvers.network.dispatch import Dispatch
from solvers.network.feeder import laid_out
from solvers.network.linear import KW_PER_MW
from solvers.network.models import NetworkCase, Power
from solvers.network.program import market_of
from solvers.network.slots import clear_slot, least_prices, one_way
from solvers.numerics.solve import Infeasible


@dataclass(frozen=True)
class AcDispatch(Dispatch):
    """Its slopes differ from slot to slot, so its prices are given, and do not follow from its market's matrices."""

    prices_per_mwh: Floats
    column_costs: Floats

    @cached_property
    def prices(self) -> Floats:
        return self.prices_per_mwh / KW_PER_MW

    @cached_property
    def reduced_costs(self) -> Floats:
        return self.column_costs


def dispatch_with_losses(case: NetworkCase, options: Options) -> AcDispatch:
    power = case.config.power
    horizon = case.horizon
    assert power
    ac = ac_market(market_of(case, "electricity"), power, horizon)
    found = []
    failed = {}
    for slot in range(horizon.slots):
        options.progress("clearing electricity", slot, horizon.slots)
        try:
            found.append(_clear(ac, slot, options.solver_seconds))
        except NoDispatch as error:
            failed[slot] = error.reasons
        except CannotClear as error:
            raise CannotClear(f"at {horizon.label(slot)}, {error}") from None
    if failed:
        raise Infeasible(explain(ac.market, horizon, list(failed), failed[min(failed)]))
    x, duals, prices, phasors = (np.array(part) for part in zip(*found, strict=True))
    return priced_dispatch(ac, power, x, duals, prices, phasors)


def priced_dispatch(
    ac: AcMarket, power: Power, x: Floats, duals: Floats, prices: Phasors, phasors: Phasors
) -> AcDispatch:
    market = ac.market
    network = replace(
        market.network, limits=ac.circuit.limits, state=lambda _, settings: _state(ac, power, settings, phasors)
    )
    pulls = prices.real @ ac.draws.real + prices.imag @ ac.draws.imag - duals[:, :1] * ac.supplies
    reduced = market.linear + market.curvature * x + pulls
    return AcDispatch(replace(market, network=network), x, duals[:, :1], duals[:, 1:], prices.real, reduced)


def _clear(ac: AcMarket, number: int, seconds: float) -> tuple[Floats, Floats, Phasors, Phasors]:
    slot = Slot(ac, number)
    start = np.zeros(len(slot.upper))
    if slot.flow(start) is None:
        # The loads may need what is offered near them.
        with suppress(Infeasible):
            start = clear_slot(ac.market, number, seconds).x
    point = search(slot, start)
    point = replace(point, x=one_way(ac.market, point.x))
    per_node = point.flow.slopes_everywhere(point.rows)
    best = least_prices(point.program, point.optimum, per_node.real)
    duals = np.zeros(len(point.duals))
    duals[point.rows] = np.concatenate([best.balance_duals, best.limit_duals])
    return point.x, duals, duals[point.rows] @ per_node, point.flow.phasors


def _state(ac: AcMarket, power: Power, settings: Floats, phasors: Phasors) -> dict[str, Any]:
    branches = ac.circuit.branches
    index = {name: n for n, name in enumerate(power.names)}
    voltages, entering, leaving, _ = np.split(phasors, len(index) + len(branches) * np.arange(3), axis=1)
    sent_kva = KW_PER_MW * voltages[:, [index[branch.start] for branch in branches]] * entering.conj()
    arrived_kva = KW_PER_MW * voltages[:, [index[branch.end] for branch in branches]] * leaving.conj()
    loss_kw = (sent_kva - arrived_kva).real
    flows = {"flow_kw": sent_kva.real, "flow_kvar": sent_kva.imag, "loss_kw": loss_kw}
    state = laid_out(power, ac.market.network.controls, settings, np.abs(voltages), **flows)
    for n, branch in enumerate(branches):
        if rating := branch.rating:
            loading = np.maximum(np.abs(entering[:, n]) / rating.at_start_pu, np.abs(leaving[:, n]) / rating.at_end_pu)
            state[f"{branch.place}s"][branch.name]["loading"] = loading.round(9).tolist()
    return state | {"loss_kw": (loss_kw.sum(axis=1).round(9) + 0.0).tolist()}
