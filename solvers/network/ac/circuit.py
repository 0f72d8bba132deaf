"""A feeder as a linear circuit, and its limits as functions of the currents that the buses draw.

Every voltage and every branch's current is linear in those currents, exactly. Only the loads are not, since they draw
constant power. Nothing is divided by an impedance, so a switch may have none.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.horizon import Floats
from solvers.network.branches import Branch, branches_of
from solvers.network.linear import KW_PER_MW, Limit
from solvers.network.models import Power

Phasors = NDArray[np.complex128]
Indices = NDArray[np.intp]
MAGNITUDE = -1
NEAR_PU = 0.004
NEAR_SHARE = 0.1


@dataclass(frozen=True)
class Circuit:
    """The phasors are the buses' voltages, the currents at the branches' starts and at their ends, and the supply's.

    A row is `scale` times either the magnitude of the phasor `first`, or the active power of the voltage `first` and
    the current `second`. Row 0 is the slack bus's import. The others are at most their `bound`.
    """

    branches: list[Branch]
    idle: Phasors
    per_current: Phasors
    """[phasors, buses]"""
    first: Indices
    second: Indices
    scale: Floats
    bound: Floats
    near: Floats
    """Within this of its bound, a row is watched."""
    limits: list[Limit]
    """Of the rows from 1 on."""

    def rows(self, phasors: Phasors) -> Floats:
        own = phasors[self.first]
        values: Floats = np.where(self.second == MAGNITUDE, np.abs(own), (own * phasors[self.second].conj()).real)
        return self.scale * values


def circuit_of(power: Power) -> Circuit:
    names = power.names
    index = {name: n for n, name in enumerate(names)}
    branches = branches_of(power)
    slack = index[power.slack_bus]
    starts = len(names)
    ends = starts + len(branches)
    supply = ends + len(branches)
    rows = [(slack, supply, 1.0, 0.0, 0.0)]
    limits = []
    for field, sign in (("min_voltage_pu", -1), ("max_voltage_pu", 1)):
        for name in (name for name in names if name != power.slack_bus):
            rows.append((index[name], MAGNITUDE, sign, sign * getattr(power, field), NEAR_PU))
            limits.append(Limit(field, "bus", name, "pu"))
    for n, branch in enumerate(branches):
        # Power is largest where it enters a branch.
        for bus, current, sign in ((branch.start, starts + n, 1), (branch.end, ends + n, -1)):
            if branch.limit_kw is not None:
                limit_mw = branch.limit_kw / KW_PER_MW
                rows.append((index[bus], current, sign, limit_mw, NEAR_SHARE * limit_mw))
                limits.append(Limit("limit_kw", branch.place, branch.name, "kW", KW_PER_MW, sign < 0))
            if (rating := branch.rating) and (sign > 0 or branch.shunt or branch.place == "transformer"):
                limit_pu = rating.at_start_pu if sign > 0 else rating.at_end_pu
                rows.append((current, MAGNITUDE, 1, limit_pu, NEAR_SHARE * limit_pu))
                limits.append(
                    Limit(rating.field, branch.place, branch.name, rating.unit, rating.amount / limit_pu, sign < 0)
                )
    first, second, scale, bound, near = np.array(rows).T
    solved = _solved(branches, index, slack)
    idle = power.slack_voltage_pu * solved[:, -1]
    return Circuit(
        branches, idle, solved[:, :-1], first.astype(np.intp), second.astype(np.intp), scale, bound, near, limits
    )


def _solved(branches: list[Branch], index: dict[str, int], slack: int) -> Phasors:
    """The phasors for one unit of current at each bus, and in the last column for one unit of the slack's voltage."""
    buses = len(index)
    count = len(branches)
    supply = buses + 2 * count
    laws = sparse.dok_array((supply + 1, supply + 1), dtype=complex)
    laws[slack, supply] = laws[supply, slack] = 1
    for n, branch in enumerate(branches):
        start = index[branch.start]
        end = index[branch.end]
        entering = buses + n
        leaving = buses + count + n
        laws[start, entering] = -1
        laws[end, leaving] = 1
        # The impedance carries what leaves, and what the shunt at the end takes.
        laws[entering, start] = 1 / branch.ratio
        laws[entering, end] = -1 - branch.impedance * branch.shunt
        laws[entering, leaving] = -branch.impedance
        # What enters is what leaves, and what both shunts take.
        laws[leaving, entering] = branch.ratio
        laws[leaving, leaving] = -1
        laws[leaving, start] = -branch.shunt / branch.ratio
        laws[leaving, end] = -branch.shunt
    causes = np.eye(supply + 1, buses + 1, dtype=complex)
    causes[:, -1] = np.arange(supply + 1) == supply
    solved: Phasors = splu(laws.tocsc()).solve(causes)
    return solved
