"""The checks' own AC power flow: a backward and forward sweep over the branches. It shares nothing with the search."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvers.network.ac.circuit import Phasors
from solvers.network.branches import Branch, branches_of, idle_voltages_pu
from solvers.network.models import Power
from solvers.network.topology import outwards

MAX_SWEEPS = 1_000
SETTLED_PU = 1e-12


@dataclass(frozen=True)
class Swept:
    """In per unit of 1 MVA, with one value for each slot."""

    voltages: dict[str, Phasors]
    entering: dict[str, Phasors]
    leaving: dict[str, Phasors]
    """By branch, the currents at its start and at its end."""
    supply_mva: Phasors


def sweep(power: Power, drawn_mva: Mapping[str, Phasors]) -> Swept:
    """Raises ValueError where there is no power flow."""
    branches = branches_of(power)
    walk = [(branches[n], near, far) for n, near, far in outwards(power.links, power.slack_bus)]
    voltages = {name: np.full_like(drawn_mva[name], pu) for name, pu in idle_voltages_pu(power).items()}
    entering = {}
    leaving = {}
    with np.errstate(all="ignore"):
        for _ in range(MAX_SWEEPS):
            drawn = {name: (mva / voltages[name]).conj() for name, mva in drawn_mva.items()}
            series = {}
            for branch, near, far in reversed(walk):
                series[branch.name], entering[branch.name], leaving[branch.name] = _currents(
                    branch, far, drawn[far], voltages
                )
                drawn[near] = drawn[near] + (entering[branch.name] if near == branch.start else -leaving[branch.name])
            moved = 0.0
            for branch, near, far in walk:
                drop = branch.impedance * series[branch.name]
                new = (
                    voltages[near] / branch.ratio - drop
                    if far == branch.end
                    else (voltages[near] + drop) * branch.ratio
                )
                moved += float(np.abs(new - voltages[far]).max())
                voltages[far] = new
            if moved <= SETTLED_PU * len(walk):
                return Swept(voltages, entering, leaving, power.slack_voltage_pu * drawn[power.slack_bus].conj())
    raise ValueError("the voltages collapse")


def _currents(
    branch: Branch, far: str, drawn: Phasors, voltages: Mapping[str, Phasors]
) -> tuple[Phasors, Phasors, Phasors]:
    """In the impedance, at the start and at the end, each from start to end. `drawn` is all that `far` takes."""
    at_start = branch.shunt * voltages[branch.start] / branch.ratio
    at_end = branch.shunt * voltages[branch.end]
    series = drawn + at_end if far == branch.end else -drawn * branch.ratio - at_start
    return series, (series + at_start) / branch.ratio, series - at_end
