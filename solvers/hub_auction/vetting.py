"""Refuses a bid that the hub could never serve.

Other bidders only ever take energy. At best they absorb a surplus, so a bid is hopeless if it
cannot be served alone by a hub that sheds any surplus for free.
"""

from contextlib import suppress
from threading import Lock

import cvxpy as cp
import numpy as np

from solvers.bids.sizes import measure_of, require_solvable_numbers
from solvers.devices.diagnosis import shortage, supplies
from solvers.devices.elastic import least_slack
from solvers.devices.physics import flow_kw
from solvers.devices.site import build_site
from solvers.errors import CannotClear, InvalidInput, Problem
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.hub_auction.demands import Demands, stack_rows
from solvers.hub_auction.models import TOTAL_TOLERANCE, HubBid, HubConfig
from solvers.hub_auction.plain import allocation
from solvers.mechanism import Bidder, Measure, Terms
from solvers.numerics.solve import solve

SOLVER_SECONDS = 10.0
# Each step of an envelope is wider and worth less than the last, which shares the hub among carriers and slots.
STEPS_KW = 0.125 * 4.0 ** np.arange(12)


def vet(terms: Terms[HubConfig], bid: HubBid, bidder: Bidder) -> None:
    require_solvable_numbers(bid)
    demands = {carrier: stack_rows([demand], terms.horizon) for carrier, demand in bid.demands.items()}
    demands = {carrier: row for carrier, row in demands.items() if row.total_kwh[0] > 0}
    if unsupplied := [c for c in demands if not any(supplies(device, c) for device in terms.config.devices)]:
        raise InvalidInput(*(_unsupplied(carrier, demands[carrier], terms) for carrier in unsupplied))
    # Only proof refuses a bid. A hub that fails by itself is the operator's to mend, and clearing will say so.
    if not demands or (envelope_kw := _remembered_envelope(terms, sorted(demands))) is None:
        return
    if not all(_fits(row, envelope_kw[carrier], terms.horizon.hours) for carrier, row in demands.items()):
        with suppress(CannotClear):
            _refuse_if_short(terms, demands)


def _fits(row: Demands, envelope_kw: Floats, hours: float) -> bool:
    most_kw = np.minimum(row.max_kw, envelope_kw) * (1 + TOTAL_TOLERANCE)
    return bool((row.min_kw <= most_kw).all() and row.total_kwh[0] <= hours * most_kw.sum())


def _remembered_envelope(terms: Terms[HubConfig], carriers: list[Carrier]) -> dict[Carrier, Floats] | None:
    key = f"envelope of {', '.join(carriers)}"
    if key not in terms.memo:
        with terms.memo.setdefault("envelope lock", Lock()):
            if key not in terms.memo:
                terms.memo[key] = _envelope(terms, carriers)
    envelope_kw: dict[Carrier, Floats] | None = terms.memo[key]
    return envelope_kw


def _envelope(terms: Terms[HubConfig], carriers: list[Carrier]) -> dict[Carrier, Floats] | None:
    """A load that the hub can serve in all these carriers at once, and so any load beneath it."""
    widths_kw = np.tile(STEPS_KW, (terms.horizon.slots, 1))
    steps = {carrier: cp.Variable(widths_kw.shape, bounds=[0, widths_kw]) for carrier in carriers}
    kw = {carrier: cp.sum(step, axis=1) for carrier, step in steps.items()}
    worth = sum(cp.sum(step @ (1_000 / STEPS_KW)) for step in steps.values())
    try:
        solve(cp.Problem(cp.Maximize(worth), _served(terms, kw)), SOLVER_SECONDS)
    except CannotClear:
        return None
    return {carrier: np.maximum(series.value, 0) for carrier, series in kw.items()}


def _served(terms: Terms[HubConfig], taken_kw: dict[Carrier, cp.Expression]) -> list[cp.Constraint]:
    hub = build_site(terms.config.devices, terms.horizon)
    return [*hub.constraints, *(kw >= taken_kw.get(carrier, 0) for carrier, kw in hub.supply_kw.items())]


def _refuse_if_short(terms: Terms[HubConfig], demands: dict[Carrier, Demands]) -> None:
    kw, totals = allocation(demands, terms.horizon)
    if not (short := _shortfall(terms, {carrier: x[0] for carrier, x in kw.items()}, totals)):
        return
    at_least = _shortfall(terms, {carrier: cp.Constant(row.min_kw[0]) for carrier, row in demands.items()}, [])
    field = "min_kw" if at_least else "total_kwh"
    raise InvalidInput(*(_problem(c, field, kw, terms) for c, kw in (at_least or short).items()))


def _shortfall(
    terms: Terms[HubConfig], asked_kw: dict[Carrier, cp.Expression], limits: list[cp.Constraint]
) -> dict[Carrier, Floats]:
    short = {carrier: flow_kw(terms.horizon) for carrier in asked_kw}
    given_kw = {carrier: kw - short[carrier] for carrier, kw in asked_kw.items()}
    constraints = [*limits, *_served(terms, given_kw), *(kw >= 0 for kw in given_kw.values())]
    return least_slack(short, constraints, SOLVER_SECONDS)


def _problem(carrier: Carrier, field: str, short_kw: Floats, terms: Terms[HubConfig]) -> Problem:
    cause = f"the hub could not serve this even with no other bid: {shortage(carrier, short_kw, terms.horizon)}"
    return Problem(f"demands.{carrier}.{field}", cause)


def _unsupplied(carrier: Carrier, row: Demands, terms: Terms[HubConfig]) -> Problem:
    least_kw = row.min_kw[0]
    lack = shortage(carrier, least_kw, terms.horizon) if least_kw.any() else f"{row.total_kwh[0]:g} kWh are short"
    return Problem(f"demands.{carrier}", f"no device of the hub supplies {carrier}: {lack}")


def measure(terms: Terms[HubConfig], bid: HubBid) -> Measure:
    demands = bid.demands.items()
    return measure_of(
        ((carrier, demand.max_kw) for carrier, demand in demands), (demand.value for _, demand in demands)
    )
