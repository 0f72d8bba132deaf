"""Finds each hub's reduction at the Nash equilibrium: directly, or by best responses in turn.

Slots do not interact. A hub reduces until its marginal revenue, price - fall * own reduction, meets its marginal cost.
"""

import time
from dataclasses import dataclass

import numpy as np

from solvers.demand_response.game import Game, Hub
from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.mechanism import Options

MOST_ROUNDS = 100_000
UNCHANGED_SHARE = 1e-12
"""Best responses have settled when no hub moves by more than this share of a slot's total."""


@dataclass(frozen=True)
class Ladder:
    """A hub's merit order. Each array is [resources, slots], in the bid's order."""

    max_kwh: Floats
    cheaper_kwh: Floats
    """What the hub's strictly cheaper resources offer."""
    share: Floats
    """The resource's part of all that the hub offers at the same cost."""

    def split(self, reach_kwh: Floats) -> Floats:
        """What each resource gives if the hub goes this far up its merit order."""
        return np.clip((reach_kwh - self.cheaper_kwh) * self.share, 0, self.max_kwh)


def ladder_of(hub: Hub) -> Ladder:
    cheaper_kwh, tied_kwh = np.zeros((2, *hub.max_kwh.shape))
    for cost, max_kwh in zip(hub.cost, hub.max_kwh, strict=True):
        cheaper_kwh += max_kwh * (cost < hub.cost)
        tied_kwh += max_kwh * (cost == hub.cost)
    return Ladder(hub.max_kwh, cheaper_kwh, hub.max_kwh / np.where(tied_kwh > 0, tied_kwh, 1))


def break_even_kwh(game: Game, hub: Hub) -> Floats:
    """The total reduction at which the price falls to each resource's cost."""
    return (game.top_price - hub.cost) / game.fall


def direct(game: Game) -> list[Floats]:
    """Each hub's reduction by resource and slot.

    What the hubs want to sell falls as the total rises, so one total in each slot equals it. Halving finds that total.
    """
    if not game.hubs:
        return []
    ladders = [ladder_of(hub) for hub in game.hubs]
    everyone = Ladder(
        np.vstack([ladder.max_kwh for ladder in ladders]),
        np.vstack([ladder.cheaper_kwh for ladder in ladders]),
        np.vstack([ladder.share for ladder in ladders]),
    )
    even_kwh = np.vstack([break_even_kwh(game, hub) for hub in game.hubs])
    low_kwh = np.zeros_like(game.fall)
    high_kwh = everyone.split(even_kwh).sum(axis=0)
    while np.any(high_kwh - low_kwh > np.spacing(high_kwh)):
        middle_kwh = (low_kwh + high_kwh) / 2
        short = everyone.split(even_kwh - middle_kwh).sum(axis=0) > middle_kwh
        low_kwh = np.where(short, middle_kwh, low_kwh)
        high_kwh = np.where(short, high_kwh, middle_kwh)
    ends = np.cumsum([len(hub.max_kwh) for hub in game.hubs])
    return np.split(everyone.split(even_kwh - high_kwh), ends[:-1])


def best_responses(game: Game, options: Options) -> tuple[list[Floats], int]:
    """The reductions, and the rounds it took from no reduction at all, counting the last, in which nobody moves."""
    ladders = [ladder_of(hub) for hub in game.hubs]
    even_kwh = [break_even_kwh(game, hub) for hub in game.hubs]
    reductions = [np.zeros_like(hub.max_kwh) for hub in game.hubs]
    hub_kwh = np.zeros((len(game.hubs), len(game.fall)))
    deadline = time.monotonic() + options.solver_seconds
    for rounds in range(1, MOST_ROUNDS + 1):
        before_kwh = hub_kwh.copy()
        total_kwh = hub_kwh.sum(axis=0)
        for n, ladder in enumerate(ladders):
            others_kwh = total_kwh - hub_kwh[n]
            reductions[n] = ladder.split((even_kwh[n] - others_kwh) / 2)
            hub_kwh[n] = reductions[n].sum(axis=0)
            total_kwh = others_kwh + hub_kwh[n]
        settled = np.all(np.abs(hub_kwh - before_kwh) <= UNCHANGED_SHARE * total_kwh, axis=0)
        if settled.all():
            return reductions, rounds
        options.progress("slots settled", int(settled.sum()), len(settled))
        if time.monotonic() > deadline:
            break
    raise CannotClear(f"best responses had not settled after round {rounds:,}; set the config's method to direct")
