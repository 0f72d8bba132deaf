"""Each device in cvxpy: its flows, its limits and its cost."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.devices.comfort import Missed, ways_to_give
from solvers.devices.models import Building, Converter, Cost, ExtractionChp, Grid, Load, Solar, Source, Storage, Vent
from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.numerics.solve import Infeasible, solve
from solvers.rules_versions import FIRST_RULES

BUILDING_SECONDS = 60.0
# Where a band cannot be kept, this much more is allowed. With none, a single schedule would be left, on which
# interior-point solvers stall.
LEEWAY_K = 0.01


@dataclass(frozen=True)
class Block:
    """One device in a cvxpy problem."""

    schedule: dict[str, cp.Expression]
    """The series that a result reports, by names that carry their unit."""
    supply_kw: dict[Carrier, cp.Expression]
    """What the device gives to each carrier's balance; negative where it takes."""
    constraints: list[cp.Constraint] = field(default_factory=list)
    cost: Any = 0.0
    """Money paid to outsiders over the horizon: grid bills and running costs."""
    utility: Any = 0.0
    """What the owner gains, but nobody is billed for: served loads' value, less discomfort."""


@singledispatch
def block(device: object, horizon: Horizon) -> Block:
    """Builds a device's variables, limits and cost over a horizon."""
    raise TypeError(f"{type(device).__name__} is not a device")


def flow_kw(horizon: Horizon, limit_kw: Any = None) -> cp.Variable:
    """A variable for each slot, from 0 up to the limit. None is no limit."""
    return cp.Variable(horizon.slots, bounds=[0, None if limit_kw is None else horizon.array(limit_kw)])


def running_cost(cost: Cost | None, kw: cp.Expression, horizon: Horizon) -> Any:
    if cost is None:
        return 0.0
    per_hour = horizon.array(cost.linear) @ kw
    if cost.quadratic:
        per_hour += cost.quadratic * cp.sum_squares(kw)
    return horizon.hours * per_hour


def _previous(initial: float, state: cp.Variable) -> cp.Expression:
    """A state as each slot begins: the initial value, then that at the end of the slot before."""
    return cp.hstack([np.array([initial]), state[:-1]]) if state.size > 1 else cp.Constant([initial])


@block.register
def _grid(grid: Grid, horizon: Horizon) -> Block:
    bought = flow_kw(horizon, grid.import_kw)
    bill = horizon.array(grid.import_price) @ bought
    if grid.export_price is None:
        return Block({"import_kw": bought}, {grid.carrier: bought}, cost=horizon.hours * bill)
    sold = flow_kw(horizon, grid.export_kw)
    bill -= grid.earned_price(horizon) @ sold
    return Block({"import_kw": bought, "export_kw": sold}, {grid.carrier: bought - sold}, cost=horizon.hours * bill)


@block.register
def _converter(unit: Converter, horizon: Horizon) -> Block:
    taken = flow_kw(horizon, unit.input_kw)
    made = {carrier: cp.multiply(horizon.array(ratio), taken) for carrier, ratio in unit.outputs.items()}
    return Block({"input_kw": taken}, {unit.input: -taken, **made}, cost=running_cost(unit.cost, taken, horizon))


@block.register
def _storage(store: Storage, horizon: Horizon) -> Block:
    charge_kw = horizon.array(store.charge_kw)
    lowest_kwh = horizon.array(store.min_kwh)
    if store.unreachable_kwh(horizon):
        charge = cp.Variable(horizon.slots, bounds=[charge_kw, charge_kw])
        discharge = flow_kw(horizon, 0.0)
    else:
        charge = flow_kw(horizon, charge_kw)
        discharge = flow_kw(horizon, store.discharge_kw)
        lowest_kwh[-1] = store.least_final_kwh
    level = cp.Variable(horizon.slots, bounds=[lowest_kwh, store.capacity_kwh])
    gain_kwh = horizon.hours * (store.charge_efficiency * charge - discharge / store.discharge_efficiency)
    return Block(
        {"charge_kw": charge, "discharge_kw": discharge, "level_kwh": level},
        {store.carrier: discharge - charge},
        [level == _previous(store.initial_kwh, level) + gain_kwh, *_shared_time(store, charge, discharge, horizon)],
        cost=running_cost(store.cost, charge, horizon) + running_cost(store.cost, discharge, horizon),
    )


def _shared_time(store: Storage, charge: cp.Variable, discharge: cp.Variable, horizon: Horizon) -> list[cp.Constraint]:
    """Written in kW of the smaller limit. Where a limit is 0, the bounds already say all."""
    charge_kw = horizon.array(store.charge_kw)
    discharge_kw = horizon.array(store.discharge_kw)
    smaller_kw = np.minimum(charge_kw, discharge_kw)
    slots = np.flatnonzero(smaller_kw)
    if store.rules_version == FIRST_RULES or not slots.size:
        return []
    charging = cp.multiply(smaller_kw[slots] / charge_kw[slots], charge[slots])
    discharging = cp.multiply(smaller_kw[slots] / discharge_kw[slots], discharge[slots])
    return [charging + discharging <= smaller_kw[slots]]


def _curtailable(device: Source | Solar, available_kw: Any, horizon: Horizon) -> Block:
    output = flow_kw(horizon, available_kw)
    return Block({"output_kw": output}, {device.carrier: output}, cost=running_cost(device.cost, output, horizon))


@block.register
def _source(source: Source, horizon: Horizon) -> Block:
    return _curtailable(source, source.available_kw, horizon)


@block.register
def _solar(panel: Solar, horizon: Horizon) -> Block:
    sunlit_kw = panel.area_m2 * panel.efficiency * horizon.array(panel.irradiance_kw_per_m2)
    return _curtailable(panel, np.clip(sunlit_kw, 0, panel.peak_kw), horizon)


@block.register
def _vent(vent: Vent, horizon: Horizon) -> Block:
    shed = flow_kw(horizon)
    return Block({"vented_kw": shed}, {vent.carrier: -shed})


@block.register
def _load(load: Load, horizon: Horizon) -> Block:
    if load.value is None:
        fixed = cp.Constant(horizon.array(load.demand_kw))
        return Block({"served_kw": fixed}, {load.carrier: -fixed})
    served = flow_kw(horizon, load.demand_kw)
    worth = horizon.hours * horizon.array(load.value) @ served
    return Block({"served_kw": served}, {load.carrier: -served}, utility=worth)


@block.register
def _extraction_chp(unit: ExtractionChp, horizon: Horizon) -> Block:
    power = flow_kw(horizon, unit.electric_kw)
    heat = flow_kw(horizon, unit.heat_kw)
    return Block(
        {"electric_kw": power, "heat_kw": heat},
        {"electricity": power, "heat": heat},
        [
            unit.fuel_per_electric * power + unit.fuel_per_heat * heat <= unit.fuel_kw,
            unit.min_power_to_heat * heat <= power,
        ],
        cost=running_cost(unit.electric_cost, power, horizon) + running_cost(unit.heat_cost, heat, horizon),
    )


@block.register
def _building(house: Building, horizon: Horizon) -> Block:
    """The band gives way only where it must."""
    *unsure, sure = ways_to_give(house, horizon)
    for missed in unsure:
        built = _heat_balances(house, horizon, missed)
        with suppress(Infeasible):
            solve(cp.Problem(cp.Minimize(0), built.constraints), BUILDING_SECONDS)
            return built
    return _heat_balances(house, horizon, sure)


def _heat_balances(house: Building, horizon: Horizon, missed: Missed) -> Block:
    """A building's air and fabric, each with its heat balance.

    Implicit Euler: the heat flows of a slot are those at its closing temperatures.
    """
    too_warm = missed.warm_k > 0
    too_cold = missed.cold_k > 0
    heating = cp.Variable(horizon.slots, bounds=[house.heating_kw * too_cold, house.heating_kw * ~too_warm])
    above = cp.Variable(horizon.slots, bounds=[0, house.above_k + missed.warm_k + LEEWAY_K * too_warm])
    below = cp.Variable(horizon.slots, bounds=[0, house.below_k + missed.cold_k + LEEWAY_K * too_cold])
    air = horizon.array(house.setpoint_c) + above - below
    fabric = cp.Variable(horizon.slots)
    outdoor_c = horizon.array(house.outdoor_c)
    ventilation_c = outdoor_c if house.ventilation_c is None else horizon.array(house.ventilation_c)
    into_fabric_kw = house.air_fabric_kw_per_k * (air - fabric)
    air_gain_kw = (
        heating
        + horizon.array(house.gains_kw)
        - into_fabric_kw
        - house.air_outdoor_kw_per_k * (air - outdoor_c)
        - house.air_ground_kw_per_k * (air - horizon.array(house.ground_c))
        - house.ventilation_kw_per_k * (air - ventilation_c)
    )
    fabric_gain_kw = into_fabric_kw - house.fabric_outdoor_kw_per_k * (fabric - outdoor_c)
    discomfort = horizon.array(house.above_cost) @ above + horizon.array(house.below_cost) @ below
    return Block(
        {"heating_kw": heating, "air_c": air, "fabric_c": fabric},
        {"heat": -heating},
        [
            house.air_kwh_per_k * (air - _previous(house.initial_air_c, air)) == horizon.hours * air_gain_kw,
            house.fabric_kwh_per_k * (fabric - _previous(house.initial_fabric_c, fabric))
            == horizon.hours * fabric_gain_kw,
        ],
        utility=-horizon.hours * discomfort,
    )
