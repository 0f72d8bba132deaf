"""Elastic programs: a limit that cannot hold is allowed to give way, and by as little as it must."""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from solvers.devices.models import Building
from solvers.devices.physics import block
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.numerics.solve import solve

# Among equal totals this picks the lowest peak, so that a flexible demand is not blamed on one arbitrary slot.
PEAK_WEIGHT = 1e-3
NOISE = 1e-6
ANY_TEMPERATURE_K = 1e6
# Past this the simplex method's time grows with the square of the size.
MANY_VARIABLES = 30_000


def least_slack(
    slack: Mapping[Carrier, cp.Variable], constraints: Sequence[cp.Constraint], seconds: float
) -> dict[Carrier, Floats]:
    """The carriers whose non-negative slack cannot be 0, each with the least that will do."""
    if not slack:
        return {}
    size = sum(cp.sum(kw) + PEAK_WEIGHT * cp.max(kw) for kw in slack.values())
    problem = cp.Problem(cp.Minimize(size), list(constraints))
    solve(problem, seconds, interior=sum(x.size for x in problem.variables()) > MANY_VARIABLES)
    found = {carrier: _without_noise(kw.value) for carrier, kw in slack.items()}
    return {carrier: kw for carrier, kw in found.items() if kw.any()}


def comfort_missed_k(house: Building, horizon: Horizon, seconds: float) -> tuple[Floats, Floats]:
    """How far below and above its band a building must be, even with all the heat that it can take."""
    free = block(house.model_copy(update=dict.fromkeys(("above_k", "below_k"), ANY_TEMPERATURE_K)), horizon)
    warmer_k = free.schedule["air_c"] - horizon.array(house.setpoint_c)
    cold_k = cp.pos(-warmer_k - horizon.array(house.below_k))
    warm_k = cp.pos(warmer_k - horizon.array(house.above_k))
    solve(cp.Problem(cp.Minimize(cp.sum(cold_k + warm_k)), free.constraints), seconds)
    return _without_noise(cold_k.value), _without_noise(warm_k.value)


def peak_slot(series: Floats) -> int:
    """The first slot at the peak, whatever the last digits say."""
    return int(np.argmax(series >= series.max() * (1 - NOISE)))


def _without_noise(series: Floats) -> Floats:
    return np.where(series > NOISE * max(1.0, series.max()), series, 0.0)
