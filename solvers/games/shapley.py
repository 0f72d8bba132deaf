"""The Shapley value: what a player adds, on average, to those who came before it."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaln, gammaln

from solvers.games.game import Game
from solvers.horizon import Floats


def exact_shapley(game: Game) -> Floats:
    """For one player of each kind."""
    game.value_all()
    counts = game.counts
    players = int(game.counts.sum())
    if not players:
        return np.zeros(0)
    coalitions, values = game.known()
    table = np.zeros(counts + 1)
    table[tuple(coalitions.T)] = values
    table[tuple(counts)] = game(counts)
    shares = np.empty(len(counts))
    for kind, single in enumerate(game.singles()):
        others = counts - single
        before = np.ix_(*(np.arange(count + 1) for count in others))
        size = sum(before)
        # In logarithms, because a thousand identical players overflow a binomial coefficient.
        ways = sum(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1) for n, k in zip(others, before, strict=True))
        chance = np.exp(ways + betaln(size + 1, players - size))
        shares[kind] = (chance * np.diff(table, axis=kind)).sum() / chance.sum()
    return shares


def sampled_shapley(
    game: Game,
    pairs: int,
    seed: int,
    progress: Callable[[int, int], None] = lambda done, total: None,
    goes_on: Callable[[int], bool] = lambda pairs_done: True,
) -> tuple[Floats, Floats]:
    """Shares and their standard errors, from random orders of arrival. The shares sum to the grand coalition's value.

    Each order is paired with its reverse, whose error tends the other way. The pairs are the independent samples.
    `goes_on` is asked after each pair, and may end the sampling early.
    """
    if pairs < 2:
        raise ValueError("a standard error needs at least two pairs of orders")
    random = np.random.default_rng(seed)
    players = np.repeat(np.arange(len(game.counts)), game.counts)
    added = np.zeros((pairs, len(game.counts)))
    done = 0
    for pair in range(pairs):
        order = random.permutation(players)
        # Leaving in the order of arrival visits the reverse order's coalitions, one player at a time.
        coalition = np.zeros_like(game.counts)
        last = 0.0
        for step in (1, -1):
            for kind in order:
                coalition[kind] += step
                value = game(coalition.copy())
                added[pair, kind] += step * (value - last)
                last = value
                done = done + 1
                progress(done, 2 * pairs * len(players))
        if not goes_on(pair + 1):
            added = added[: pair + 1]
            break
    samples = added / (2 * game.counts)
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
