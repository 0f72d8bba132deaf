"""Recomputes what devices did from their reported schedules. It uses numpy alone and shares no code with physics.py."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import numpy as np

from solvers.devices.models import (
    Building,
    Converter,
    Cost,
    Device,
    ExtractionChp,
    Grid,
    Load,
    Solar,
    Source,
    Storage,
    Vent,
)
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats, Horizon
from solvers.rules_versions import FIRST_RULES

Schedule = Mapping[str, Floats]
LAST_PLACE_K = 1e-9


@dataclass(frozen=True)
class Audit:
    """What a schedule supplies and costs, and how far it breaks its device's limits."""

    supply_kw: dict[Carrier, Floats]
    """Net supply to each carrier's balance."""
    violation: float
    """The furthest that a limit or a law of motion is missed, in kW, kWh or K."""
    cost: float = 0.0
    utility: float = 0.0
    parts: dict[str, "Audit"] = field(default_factory=dict)
    """For a site, each device's own audit."""


def audit_site(devices: Sequence[Device], schedules: Mapping[str, Schedule], horizon: Horizon) -> Audit:
    """Audits each device, and adds the audits up."""
    parts = {device.name: audit(device, schedules[device.name], horizon) for device in devices}
    supply_kw = {
        carrier: np.sum(flows, axis=0)
        for carrier in CARRIERS
        if (flows := [part.supply_kw[carrier] for part in parts.values() if carrier in part.supply_kw])
    }
    return Audit(
        supply_kw,
        worst(*(part.violation for part in parts.values())),
        sum(part.cost for part in parts.values()),
        sum(part.utility for part in parts.values()),
        parts,
    )


def two_way_kw(schedules: Mapping[str, Schedule]) -> float:
    """The most that any one grid connection imports and exports at once."""
    return worst(*(np.minimum(one["import_kw"], one["export_kw"]) for one in schedules.values() if "export_kw" in one))


def worst(*excesses: Any) -> float:
    """The largest of any numbers and arrays, and at least 0. Unlike max(), it lets no NaN slip by."""
    return float(np.max([np.max(excess, initial=0.0) for excess in excesses], initial=0.0))


def outside(values: Floats, lowest: Any, highest: Any) -> float:
    """How far values stray from their range. A `highest` of None is no limit."""
    return worst(np.subtract(lowest, values), 0.0 if highest is None else np.subtract(values, highest))


@singledispatch
def audit(device: object, schedule: Schedule, horizon: Horizon) -> Audit:
    """Recomputes one device's supply, cost and worst violation from its schedule."""
    raise TypeError(f"{type(device).__name__} is not a device")


def _over_time(per_kwh: Any, kw: Floats, horizon: Horizon) -> float:
    """What a power costs over the horizon, at a price per kWh."""
    return horizon.hours * float(np.sum(np.multiply(per_kwh, kw)))


def _cost(cost: Cost | None, kw: Floats, horizon: Horizon) -> float:
    return 0.0 if cost is None else _over_time(np.add(cost.linear, cost.quadratic * kw), kw, horizon)


@audit.register
def _grid(grid: Grid, schedule: Schedule, horizon: Horizon) -> Audit:
    bought = schedule["import_kw"]
    sold = schedule.get("export_kw", horizon.array(0))
    earned = horizon.array(grid.export_price or 0.0)
    if grid.rules_version != FIRST_RULES:
        earned = earned.clip(max=horizon.array(grid.import_price))
    return Audit(
        {grid.carrier: bought - sold},
        worst(outside(bought, 0, grid.import_kw), outside(sold, 0, 0 if grid.export_price is None else grid.export_kw)),
        _over_time(grid.import_price, bought, horizon) - _over_time(earned, sold, horizon),
    )


@audit.register
def _converter(unit: Converter, schedule: Schedule, horizon: Horizon) -> Audit:
    taken = schedule["input_kw"]
    made = {carrier: horizon.array(ratio) * taken for carrier, ratio in unit.outputs.items()}
    return Audit({unit.input: -taken, **made}, outside(taken, 0, unit.input_kw), _cost(unit.cost, taken, horizon))


@audit.register
def _storage(store: Storage, schedule: Schedule, horizon: Horizon) -> Audit:
    charge = schedule["charge_kw"]
    discharge = schedule["discharge_kw"]
    level = schedule["level_kwh"]
    stored_kw = charge * store.charge_efficiency - discharge / store.discharge_efficiency
    fullest_kwh = store.initial_kwh + horizon.hours * store.charge_efficiency * horizon.array(store.charge_kw).sum()
    violation = worst(
        outside(charge, 0, store.charge_kw),
        outside(discharge, 0, store.discharge_kw),
        outside(level, store.min_kwh, store.capacity_kwh),
        min(store.least_final_kwh, fullest_kwh) - level[-1],
        0.0 if store.rules_version == FIRST_RULES else _overtime_kw(store, charge, discharge, horizon),
        abs(store.initial_kwh + horizon.hours * np.cumsum(stored_kw) - level),
    )
    cost = _cost(store.cost, charge, horizon) + _cost(store.cost, discharge, horizon)
    return Audit({store.carrier: discharge - charge}, violation, cost)


def _overtime_kw(store: Storage, charge: Floats, discharge: Floats, horizon: Horizon) -> Floats:
    """How far the two flows overrun a slot's time, in kW of the smaller limit."""
    limits_kw = np.array([horizon.array(store.charge_kw), horizon.array(store.discharge_kw)])
    shares = np.divide([charge, discharge], limits_kw, out=np.zeros_like(limits_kw), where=limits_kw > 0)
    overtime_kw: Floats = (shares.sum(axis=0) - 1) * limits_kw.min(axis=0)
    return overtime_kw


@audit.register
def _source(source: Source, schedule: Schedule, horizon: Horizon) -> Audit:
    output = schedule["output_kw"]
    return Audit({source.carrier: output}, outside(output, 0, source.available_kw), _cost(source.cost, output, horizon))


@audit.register
def _solar(panel: Solar, schedule: Schedule, horizon: Horizon) -> Audit:
    output = schedule["output_kw"]
    sunlit_kw = horizon.array(panel.irradiance_kw_per_m2) * panel.efficiency * panel.area_m2
    violation = worst(outside(output, 0, sunlit_kw), outside(output, 0, panel.peak_kw))
    return Audit({panel.carrier: output}, violation, _cost(panel.cost, output, horizon))


@audit.register
def _vent(vent: Vent, schedule: Schedule, horizon: Horizon) -> Audit:
    return Audit({vent.carrier: -schedule["vented_kw"]}, outside(schedule["vented_kw"], 0, None))


@audit.register
def _load(load: Load, schedule: Schedule, horizon: Horizon) -> Audit:
    served = schedule["served_kw"]
    violation = outside(served, load.demand_kw if load.value is None else 0, load.demand_kw)
    return Audit({load.carrier: -served}, violation, utility=_over_time(load.value or 0.0, served, horizon))


@audit.register
def _extraction_chp(unit: ExtractionChp, schedule: Schedule, horizon: Horizon) -> Audit:
    power = schedule["electric_kw"]
    heat = schedule["heat_kw"]
    violation = worst(
        outside(power, unit.min_power_to_heat * heat, unit.electric_kw),
        outside(heat, 0, unit.heat_kw),
        power * unit.fuel_per_electric + heat * unit.fuel_per_heat - unit.fuel_kw,
    )
    cost = _cost(unit.electric_cost, power, horizon) + _cost(unit.heat_cost, heat, horizon)
    return Audit({"electricity": power, "heat": heat}, violation, cost)


@audit.register
def _building(house: Building, schedule: Schedule, horizon: Horizon) -> Audit:
    heating = schedule["heating_kw"]
    air = schedule["air_c"]
    fabric = schedule["fabric_c"]
    outdoor = horizon.array(house.outdoor_c)
    fresh_air = horizon.array(house.outdoor_c if house.ventilation_c is None else house.ventilation_c)
    air_loss_kw = (
        house.air_outdoor_kw_per_k * (air - outdoor)
        + house.air_fabric_kw_per_k * (air - fabric)
        + house.air_ground_kw_per_k * (air - horizon.array(house.ground_c))
        + house.ventilation_kw_per_k * (air - fresh_air)
    )
    fabric_loss_kw = house.air_fabric_kw_per_k * (fabric - air) + house.fabric_outdoor_kw_per_k * (fabric - outdoor)
    air_kwh = house.air_kwh_per_k * np.diff(air, prepend=house.initial_air_c)
    fabric_kwh = house.fabric_kwh_per_k * np.diff(fabric, prepend=house.initial_fabric_c)
    too_warm_k = air - horizon.array(house.setpoint_c)
    # Temperatures are reported to nine places, and a heavy building turns the last one into a visible amount of heat.
    air_kw_per_k = house.air_outdoor_kw_per_k + house.air_ground_kw_per_k + house.ventilation_kw_per_k
    air_kwh_per_k = house.air_kwh_per_k + horizon.hours * (air_kw_per_k + house.air_fabric_kw_per_k)
    fabric_kw_per_k = house.air_fabric_kw_per_k + house.fabric_outdoor_kw_per_k
    fabric_kwh_per_k = house.fabric_kwh_per_k + horizon.hours * fabric_kw_per_k
    air_gap_kwh = abs(air_kwh - horizon.hours * (heating + horizon.array(house.gains_kw) - air_loss_kw))
    violation = worst(
        outside(heating, 0, house.heating_kw),
        # The air may be above its band only with the heating off, and below it only at full power.
        np.minimum(too_warm_k - horizon.array(house.above_k), heating),
        np.minimum(-too_warm_k - horizon.array(house.below_k), house.heating_kw - heating),
        air_gap_kwh - LAST_PLACE_K * air_kwh_per_k,
        abs(fabric_kwh + horizon.hours * fabric_loss_kw) - LAST_PLACE_K * fabric_kwh_per_k,
    )
    too_warm = _over_time(house.above_cost, np.maximum(too_warm_k, 0), horizon)
    too_cold = _over_time(house.below_cost, np.maximum(-too_warm_k, 0), horizon)
    return Audit({"heat": -heating}, violation, utility=-too_warm - too_cold)
