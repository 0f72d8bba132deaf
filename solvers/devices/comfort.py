"""Finds the slots in which a building cannot keep its comfort band, by following two plain thermostats.

Heat only ever warms. So no schedule that keeps the band's floor is cooler than a thermostat set to the floor, and none
that keeps its ceiling is warmer than a thermostat set to the ceiling.
"""

from dataclasses import dataclass

import numpy as np

from solvers.devices.models import Building
from solvers.horizon import Floats, Horizon

NOISE_K = 1e-8


@dataclass(frozen=True)
class Missed:
    """By slot, how far the air is outside the band. It is warm with the heating off, and cold at full power."""

    warm_k: Floats
    cold_k: Floats


def ways_to_give(house: Building, horizon: Horizon) -> list[Missed]:
    """Where the band may have to give way, the least first. The last is sure to have a schedule."""
    setpoint_c = horizon.array(house.setpoint_c)
    coolest = _thermostat(house, horizon, setpoint_c - horizon.array(house.below_k))
    if not coolest.cold_k.any():
        return [coolest]
    warmest = _thermostat(house, horizon, setpoint_c + horizon.array(house.above_k))
    if not warmest.warm_k.any():
        return [warmest]
    # Heating ahead of a cold slot may make another too warm. Only a solver can tell whether a middle way exists.
    return [Missed(coolest.warm_k, warmest.cold_k), warmest]


def _thermostat(house: Building, horizon: Horizon, aim_c: Floats) -> Missed:
    """Steps the building's two heat balances forward, each time with the heat that brings the air nearest its aim."""
    air_kw_per_k = house.air_kwh_per_k / horizon.hours
    fabric_kw_per_k = house.fabric_kwh_per_k / horizon.hours
    link_kw_per_k = house.air_fabric_kw_per_k
    outdoor_c = horizon.array(house.outdoor_c)
    fresh_air_c = outdoor_c if house.ventilation_c is None else horizon.array(house.ventilation_c)
    inflow_kw = (
        horizon.array(house.gains_kw)
        + house.air_outdoor_kw_per_k * outdoor_c
        + house.air_ground_kw_per_k * horizon.array(house.ground_c)
        + house.ventilation_kw_per_k * fresh_air_c
    )
    fabric_total = fabric_kw_per_k + link_kw_per_k + house.fabric_outdoor_kw_per_k
    losses = house.air_outdoor_kw_per_k + house.air_ground_kw_per_k + house.ventilation_kw_per_k
    air_total = air_kw_per_k + losses + link_kw_per_k * (1 - link_kw_per_k / fabric_total)

    air_c = house.initial_air_c
    fabric_c = house.initial_fabric_c
    reached_c = np.empty(horizon.slots)
    for slot in range(horizon.slots):
        fabric_kw = fabric_kw_per_k * fabric_c + house.fabric_outdoor_kw_per_k * outdoor_c[slot]
        unheated_c = (air_kw_per_k * air_c + inflow_kw[slot] + link_kw_per_k * fabric_kw / fabric_total) / air_total
        air_c = min(max(aim_c[slot], unheated_c), unheated_c + house.heating_kw / air_total)
        fabric_c = (fabric_kw + link_kw_per_k * air_c) / fabric_total
        reached_c[slot] = air_c
    return outside_band(house, reached_c, horizon, NOISE_K)


def outside_band(house: Building, air_c: Floats, horizon: Horizon, noise_k: float) -> Missed:
    warmer_k = air_c - horizon.array(house.setpoint_c)
    warm_k = warmer_k - horizon.array(house.above_k)
    cold_k = -warmer_k - horizon.array(house.below_k)
    return Missed(np.where(warm_k > noise_k, warm_k, 0.0), np.where(cold_k > noise_k, cold_k, 0.0))
