"""Clears the market: finds the equilibrium, and draws up each hub's account."""

from typing import Any

import numpy as np

from solvers.clearing import tidy
from solvers.demand_response.equilibrium import best_responses, direct
from solvers.demand_response.game import Game, Hub, game_of
from solvers.demand_response.models import ResponseBid, ResponseCase
from solvers.horizon import Floats, Horizon
from solvers.mechanism import Award, Options, Outcome
from solvers.money import minor_digits, to_minor

NO_KWH = 1e-6


def clear(case: ResponseCase, options: Options) -> Outcome:
    game = game_of(case)
    digits = minor_digits(case.currency)
    reductions, details = _equilibrium(case, game, options)
    total_kwh = sum((kwh.sum(axis=0) for kwh in reductions), np.zeros(case.horizon.slots))
    price = game.price(total_kwh)
    hubs = list(zip(case.bids.items(), game.hubs, reductions, strict=True))
    return Outcome(
        welfare=game.worth(total_kwh) - sum(float(np.sum(hub.cost * kwh)) for _, hub, kwh in hubs),
        prices={"electricity": [float(p) + 0.0 if kwh > 0 else None for p, kwh in zip(price, total_kwh, strict=True)]},
        awards={name: _award(bid, hub, kwh, price, digits) for (name, bid), hub, kwh in hubs},
        external_cost=0.0,
        load_before_kw=game.forecast_kwh / case.horizon.hours,
        load_after_kw=(game.forecast_kwh - total_kwh) / case.horizon.hours,
        warnings=_warnings(case.horizon, game, total_kwh),
        details=details | {"reduction_kwh": tidy(total_kwh)},
    )


def _equilibrium(case: ResponseCase, game: Game, options: Options) -> tuple[list[Floats], dict[str, Any]]:
    if options.method == "plain":
        # Imported here, so that the other methods do not wait for cvxpy.
        from solvers.demand_response.plain import maximise_potential

        return maximise_potential(game, options.solver_seconds), {"method": "plain"}
    if case.config.method == "best_response":
        reductions, rounds = best_responses(game, options)
        return reductions, {"method": "best_response", "rounds": rounds}
    return direct(game), {"method": "direct"}


def _award(bid: ResponseBid, hub: Hub, kwh: Floats, price: Floats, digits: int) -> Award:
    amounts = [float(np.sum(kwh * per_kwh)) for per_kwh in (price, hub.compensation, hub.boiler_margin)]
    revenue, compensation, boiler = (to_minor(amount, digits) for amount in amounts)
    account = {
        "revenue": revenue,
        "compensation": compensation,
        "boiler_result": boiler,
        "profit": revenue - compensation + boiler,
    }
    extra: dict[str, Any] = {line: units / 10**digits for line, units in account.items()}
    extra["reduction_kwh"] = dict(zip((resource.name for resource in bid.resources), (kwh + 0.0).tolist(), strict=True))
    return Award({"electricity": -kwh.sum(axis=0)}, -amounts[0], extra)


def _warnings(horizon: Horizon, game: Game, total_kwh: Floats) -> list[str]:
    oddities = {
        "The hubs reduce more than the forecast load {}; check forecast_kwh and the bids' max_kwh.": (
            total_kwh > game.forecast_kwh + NO_KWH
        ),
        "The price is negative {}, so hubs pay for their reductions there.": (
            (game.price(total_kwh) < 0) & (total_kwh > NO_KWH)
        ),
    }
    return [text.format(_when(horizon, where.nonzero()[0].tolist())) for text, where in oddities.items() if where.any()]


def _when(horizon: Horizon, slots: list[int]) -> str:
    first = f"at {horizon.label(slots[0])}"
    return first if len(slots) == 1 else f"in {len(slots)} slots, first {first}"
