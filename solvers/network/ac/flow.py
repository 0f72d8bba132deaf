"""The AC power flow of one slot, and its exact first and second derivatives by the power that the buses draw."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from solvers.horizon import Floats
from solvers.network.ac.circuit import MAGNITUDE, Circuit, Indices, Phasors

MAX_ROUNDS = 300
SETTLED_PU = 1e-14
TINY = 1e-12


class Loaded:
    """A circuit in which only some buses can draw anything. The work of a slot grows with their number."""

    def __init__(self, circuit: Circuit, buses: Indices) -> None:
        self.circuit = circuit
        self.buses = buses
        self.per_current = circuit.per_current[:, buses]
        self.among_them = self.per_current[buses]

    def flow(self, drawn_mva: Phasors) -> "Flow | None":
        """None where the voltages collapse. Starting from idle, the iteration can settle only on the upper solution."""
        idle = self.circuit.idle[self.buses]
        voltages = idle
        with np.errstate(all="ignore"):
            for _ in range(MAX_ROUNDS):
                currents = (drawn_mva / voltages).conj()
                voltages, before = idle + self.among_them @ currents, voltages
                if np.abs(voltages - before).max(initial=0) < SETTLED_PU:
                    return Flow(self, currents, self.circuit.idle + self.per_current @ currents)
        return None


@dataclass(frozen=True)
class Flow:
    loaded: Loaded
    currents: Phasors
    phasors: Phasors

    @cached_property
    def rows(self) -> Floats:
        return self.loaded.circuit.rows(self.phasors)

    def slopes(self, rows: Indices) -> Phasors:
        """[rows, loaded buses]: each row's change for one MW more, and as the imaginary part for one Mvar more."""
        by_current = self._by_current(rows, self.loaded.per_current)
        solved = lu_solve(self._jacobian, np.hstack([by_current.real, -by_current.imag]).T, trans=1, check_finite=False)
        return _joined(solved).T

    def slopes_everywhere(self, rows: Indices) -> Phasors:
        """[rows, buses]: the same, also at the buses that draw nothing."""
        loaded = self.loaded
        per_current = loaded.circuit.per_current
        # A further current shifts the voltages, and the loads answer that so as to keep their power.
        answer = (self.slopes(rows) * self.currents).conj() @ per_current[loaded.buses]
        voltages = self.phasors[: per_current.shape[1]]
        slopes: Phasors = (self._by_current(rows, per_current) - answer) / voltages.conj()
        return slopes

    def curvature(self, rows: Indices, weights: Floats, directions: Phasors) -> Floats:
        """The second derivatives of the rows' weighted sum, along `directions`: [loaded buses, directions] in MVA."""
        loaded = self.loaded
        circuit = loaded.circuit
        stacked = np.vstack([directions.real, directions.imag])
        currents = _joined(lu_solve(self._jacobian, stacked, check_finite=False))
        prices = weights @ self.slopes(rows)
        half = -_real_product(prices.conj()[:, None] * (loaded.among_them @ currents), currents)
        for row, weight in zip(rows, weights * circuit.scale[rows], strict=True):
            moves = loaded.per_current[circuit.first[row]] @ currents
            if circuit.second[row] == MAGNITUDE:
                own = self.phasors[circuit.first[row]]
                across = (moves * own.conj()).imag / max(abs(own), TINY)
                half += weight / max(abs(own), TINY) / 2 * np.outer(across, across)
            else:
                other = loaded.per_current[circuit.second[row]] @ currents
                half += weight * _real_product(moves[None], other[None])
        whole: Floats = half + half.T
        return whole

    def _by_current(self, rows: Indices, per_current: Phasors) -> Phasors:
        """A row changes by the real part of this times the change of the currents."""
        circuit = self.loaded.circuit
        first = circuit.first[rows]
        second = circuit.second[rows]
        own = self.phasors[first]
        is_power = second != MAGNITUDE
        with_first = np.where(is_power, self.phasors[second], own / np.maximum(np.abs(own), TINY)).conj()
        changes = with_first[:, None] * per_current[first] + (is_power * own.conj())[:, None] * per_current[second]
        scaled: Phasors = circuit.scale[rows, None] * changes
        return scaled

    @cached_property
    def _jacobian(self) -> Any:
        """The factors of the change of the loaded buses' power by that of their currents, in real numbers."""
        shift = self.currents.conj()[:, None] * self.loaded.among_them
        own = np.diag(self.phasors[self.loaded.buses])
        plus = shift + own
        minus = shift - own
        return lu_factor(np.block([[plus.real, -minus.imag], [plus.imag, minus.real]]), check_finite=False)


def _joined(stacked: Floats) -> Phasors:
    half = len(stacked) // 2
    return stacked[:half] + 1j * stacked[half:]


def _real_product(left: Phasors, right: Phasors) -> Floats:
    """The real part of left.T @ conj(right)."""
    product: Floats = np.vstack([left.real, left.imag]).T @ np.vstack([right.real, right.imag])
    return product
