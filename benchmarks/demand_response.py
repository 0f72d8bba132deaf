"""The equilibrium of 100 hubs over 96 slots, against best responses through cvxpy."""

from dataclasses import replace
from datetime import date

import cvxpy as cp
import numpy as np

from benchmarks.harness import print_machine, print_table, timed
from solvers.cases import example_case, parse_case
from solvers.clearing import clear
from solvers.demand_response.equilibrium import best_responses, direct
from solvers.demand_response.game import Game, Hub, game_of
from solvers.demand_response.plain import maximise_potential
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.numerics.solve import solve

SETTLED_KWH = 1e-3


class Responder:
    """One hub's problem, compiled once, with the price that the others leave it as a parameter."""

    def __init__(self, game: Game, hub: Hub) -> None:
        self.kwh, self.price_left = cp.Variable(hub.max_kwh.shape, nonneg=True), cp.Parameter(len(game.fall))
        own_kwh = np.ones(len(hub.max_kwh)) @ self.kwh
        profit = self.price_left @ own_kwh - game.fall @ cp.square(own_kwh) - cp.sum(cp.multiply(hub.cost, self.kwh))
        self.problem = cp.Problem(cp.Maximize(profit), [self.kwh <= hub.max_kwh])

    def respond(self, price_left: Floats) -> Floats:
        self.price_left.value = price_left
        solve(self.problem, 60)
        return np.asarray(np.sum(np.asarray(self.kwh.value), axis=0))


def through_cvxpy(game: Game) -> tuple[Floats, int, float]:
    """Each hub's reduction, the rounds, and their CPU time."""
    responders = [Responder(game, hub) for hub in game.hubs]
    hub_kwh = np.zeros((len(game.hubs), len(game.fall)))

    def one_round() -> float:
        before_kwh = hub_kwh.copy()
        for n, responder in enumerate(responders):
            hub_kwh[n] = responder.respond(game.price(hub_kwh.sum(axis=0) - hub_kwh[n]))
        return float(np.abs(hub_kwh - before_kwh).max())

    rounds, spent, settled = 0, 0.0, False
    while not settled:
        moved = timed(one_round)
        rounds, spent, settled = rounds + 1, spent + moved.cpu_seconds, moved.value <= SETTLED_KWH
    return hub_kwh, rounds, spent


def by_hub(reductions: list[Floats]) -> Floats:
    return np.array([kwh.sum(axis=0) for kwh in reductions])


def main() -> None:
    document = example_case("demand_response", date(2024, 7, 17), "Europe/Berlin", 15, 100)
    # The example calls for reductions in the evening only. Here every slot has a game to solve.
    config = document["config"]
    config["price_per_load"] = [max(config["price_per_load"])] * 96
    game = game_of(parse_case(document))

    def fresh() -> Game:
        return replace(game, hubs=[replace(hub) for hub in game.hubs])

    fast = min((timed(lambda: direct(fresh())) for _ in range(3)), key=lambda run: run.cpu_seconds)
    whole = min(timed(lambda: clear(parse_case(document))).cpu_seconds for _ in range(3))
    turns, plain = timed(lambda: best_responses(game, Options())), timed(lambda: maximise_potential(game, 600))
    slow_kwh, rounds, slow = through_cvxpy(game)
    runs = [
        ("Best responses through cvxpy", rounds, slow, slow_kwh),
        ("`best_response`", turns.value[1], turns.cpu_seconds, by_hub(turns.value[0])),
        ("Plain potential QP", "", plain.cpu_seconds, by_hub(plain.value)),
        ("`direct`", "", fast.cpu_seconds, by_hub(fast.value)),
        ("`direct`, with validation, accounts and checks", "", whole, by_hub(fast.value)),
    ]
    print_machine()
    print_table(
        "100 hubs of 4 resources, 96 slots",
        ["Method", "Rounds", "CPU time", "Times faster", "Furthest from `direct`"],
        [
            [name, count, f"{cpu:.3f} s", f"{slow / cpu:,.0f}", f"{np.abs(kwh - by_hub(fast.value)).max():.1g} kWh"]
            for name, count, cpu, kwh in runs
        ],
    )


if __name__ == "__main__":
    main()
