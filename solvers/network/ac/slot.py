"""One slot's market on the AC power flow: what a choice of its columns causes, and how that changes around it."""

from dataclasses import dataclass

import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.ac.circuit import Circuit, Indices, Phasors, circuit_of
from solvers.network.ac.flow import Flow, Loaded
from solvers.network.feeder import bus_loads, reactive_injections
from solvers.network.linear import KW_PER_MW
from solvers.network.models import Power
from solvers.network.program import Market, Program


@dataclass(frozen=True)
class AcMarket:
    """The columns, their costs and their bounds are those of the lossless market."""

    market: Market
    circuit: Circuit
    load_mva: Phasors
    """[slots, buses]"""
    draws: Phasors
    """[buses, columns]"""
    supplies: Floats
    """By column: 1 for the import, and -1 for the export."""


def ac_market(market: Market, power: Power, horizon: Horizon) -> AcMarket:
    controls = market.network.controls
    load_kw, load_kvar = bus_loads(power, horizon)
    draws = np.hstack([market.takes, -1j * reactive_injections(power.names, controls)])
    supplies = np.concatenate([np.zeros(len(market.orders)), -market.network.balances.per_control[0]])
    load_mva = (load_kw + 1j * load_kvar).astype(np.complex128) / KW_PER_MW
    return AcMarket(market, circuit_of(power), load_mva, draws, supplies)


class Slot:
    def __init__(self, ac: AcMarket, slot: int) -> None:
        self.ac = ac
        self.linear = ac.market.linear[slot]
        self.upper = ac.market.upper[slot]
        is_loaded = (ac.load_mva[slot] != 0) | ac.draws[:, self.upper > 0].any(axis=1)
        # The slack bus always counts, so that there is at least one.
        is_loaded[ac.circuit.first[0]] = True
        buses = np.flatnonzero(is_loaded)
        self.draws = ac.draws[buses]
        self._load_mva = ac.load_mva[slot, buses]
        self._loaded = Loaded(ac.circuit, buses)

    def flow(self, x: Floats) -> Flow | None:
        return self._loaded.flow(self._load_mva + self.draws @ x)

    def linearised(self, x: Floats, flow: Flow, rows: Indices) -> Program:
        """The program that agrees with the power flow at `x`. `rows` are the circuit's, and begin with row 0."""
        slopes = flow.slopes(rows)
        matrix = slopes.real @ self.draws.real + slopes.imag @ self.draws.imag
        sides = self.ac.circuit.bound[rows] - flow.rows[rows] + matrix @ x
        market = self.ac.market
        balance = matrix[:1] - self.ac.supplies
        return Program(
            self.linear, market.curvature, market.lower, self.upper, balance, sides[:1], matrix[1:], sides[1:]
        )
