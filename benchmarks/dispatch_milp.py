"""The baseline for dispatch: the whole fleet as one plain MILP, with a binary for each appliance and step."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

import highspy
import numpy as np
from scipy import sparse

from solvers.dispatch.fleet import Interruptible, InterruptibleShiftable, Shiftable, Task
from solvers.dispatch.layout import Layout, Window, lay_out
from solvers.dispatch.request import DispatchRequest
from solvers.dispatch.switches import cost_per_kwh
from solvers.numerics.backends import new_highs

Terms = list[tuple[int, float]]
WORST = 0
"""The column of the largest deviation."""


@dataclass
class Program:
    columns: int = 1
    rows: list[tuple[Terms, float, float]] = field(default_factory=list)
    cost: Terms = field(default_factory=list)
    fixed_cost: float = 0.0

    def binaries(self, steps: Iterable[int]) -> dict[int, int]:
        found = {step: self.columns + n for n, step in enumerate(steps)}
        self.columns += len(found)
        return found

    def highs(self, cost: Terms, integer: bool, worst_kwh: float = np.inf) -> highspy.Highs:
        entries = [(n, column, value) for n, (terms, _, _) in enumerate(self.rows) for column, value in terms]
        rows, columns, values = zip(*entries, strict=True)
        matrix = sparse.csc_array((values, (rows, columns)), shape=(len(self.rows), self.columns))
        lp, binaries = highspy.HighsLp(), self.columns - 1
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_ = np.bincount([c for c, _ in cost], [v for _, v in cost], self.columns).astype(np.float64)
        lp.col_lower_, lp.col_upper_ = [0.0] * self.columns, [worst_kwh] + [1.0] * binaries
        lp.row_lower_, lp.row_upper_ = [row[1] for row in self.rows], [row[2] for row in self.rows]
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        if integer:
            lp.integrality_ = [highspy.HighsVarType.kContinuous] + [highspy.HighsVarType.kInteger] * binaries
        highs = new_highs()
        highs.passModel(lp)
        return highs


def state(request: DispatchRequest) -> Program:
    """For single-home control, an award in every slot, and windows that open no earlier than the horizon."""
    layout, program = lay_out(request.fleet, request.local_horizon), Program()
    ends = request.horizon.slots * layout.slot_steps
    load: list[Terms] = [[] for _ in range(request.horizon.slots)]
    heat: list[Terms] = [[] for _ in range(ends)]
    for window in layout.windows:
        appliance, kwh, heat_kw = layout.appliances[window.row], layout.step_kwh[window.row], layout.heat_kw[window.row]
        price = kwh * cost_per_kwh(request.fleet, appliance.kind, heat_kw / appliance.power_kw)
        for step, column in _on(program, layout, window, ends):
            if step < ends:
                load[step // layout.slot_steps].append((column, kwh))
                heat[step] += [(column, heat_kw)] if heat_kw else []
                program.cost += [(column, -price)] if window.start <= step < window.end else []
        program.fixed_cost += price * max(min(window.end, ends) - window.start, 0)
    before_kwh = layout.by_slot(layout.step_kwh @ layout.baseline[:, :ends])
    for terms, target in zip(load, before_kwh - request.horizon.array(request.award_kwh), strict=True):
        program.rows += [([*terms, (WORST, -1)], -np.inf, target), ([*terms, (WORST, 1)], target, np.inf)]
    if boiler := request.fleet.boiler:
        program.rows += [(terms, sum(kw for _, kw in terms) - boiler.capacity_kw, np.inf) for terms in heat]
    return program


def _on(program: Program, layout: Layout, window: Window, ends: int) -> list[tuple[int, int]]:
    """Adds one appliance's rule, and returns the steps with the columns that switch it on in them."""
    appliance = layout.appliances[window.row]
    if isinstance(appliance, Shiftable):
        starts = program.binaries(range(window.opens, window.closes - appliance.steps + 1))
        program.rows.append(([(column, 1) for column in starts.values()], 1, 1))
        return [(start + n, column) for start, column in starts.items() for n in range(appliance.steps)]
    on = program.binaries(
        range(window.opens, window.closes if isinstance(appliance, Task) else min(window.closes, ends))
    )
    if isinstance(appliance, InterruptibleShiftable):
        program.rows.append(([(column, 1) for column in on.values()], appliance.steps, appliance.steps))
    if isinstance(appliance, Interruptible):
        for step in on:
            if step < window.opens + appliance.shortest_on_steps:
                program.rows.append(([(on[step], 1)], 1, 1))
            if (last := step + appliance.longest_off_steps) in on:
                program.rows.append(([(on[s], 1) for s in range(step, last + 1)], 1, np.inf))
            for later in range(step + 1, step + appliance.shortest_on_steps):
                if step - 1 in on and later in on:
                    program.rows.append(([(on[later], 1), (on[step], -1), (on[step - 1], 1)], 0, np.inf))
    return list(on.items())


def approach(request: DispatchRequest, target_kwh: float, seconds: float) -> tuple[list[tuple[float, float]], float]:
    """Each better plan's CPU seconds and worst deviation, until one is within the target; and the CPU seconds spent."""
    began, found = time.process_time(), []
    highs = state(request).highs([(WORST, 1)], integer=True)
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("objective_target", target_kwh)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: found.append((time.process_time() - began, event.data_out.objective_function_value))
    )
    highs.run()
    return found, time.process_time() - began


def least_cost(request: DispatchRequest, worst_kwh: float) -> float:
    """No plan within `worst_kwh` in every slot costs the hub less: the optimum of the linear relaxation."""
    program = state(request)
    highs = program.highs(program.cost, integer=False, worst_kwh=worst_kwh)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the relaxation ended as {highs.getModelStatus()}")
    return program.fixed_cost + float(highs.getObjectiveValue())
