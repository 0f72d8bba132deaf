import json
from itertools import permutations

import numpy as np
import pytest

from solvers.games.ceilings import Ceilings
from solvers.games.game import Game, gray_walk
from solvers.games.generation import Generation
from solvers.games.nucleolus import listed_nucleolus
from solvers.games.shapley import exact_shapley, sampled_shapley
from tests.shared import shared_path


def production(counts, seed):
    """Players bring resources, and a coalition is worth the least that they cost at any of some prices."""
    random = np.random.default_rng(seed)
    # Small whole numbers make many ties, which is where a nucleolus goes wrong.
    ceilings = random.integers(0, 4 if seed % 2 else 50, (12, len(counts))).astype(float)

    def appraise(coalition):
        tightest = ceilings[(ceilings @ coalition).argmin()]
        return float(tightest @ coalition), tightest

    return Game(np.array(counts), lambda coalition: appraise(coalition)[0]), appraise


def one_by_one(game):
    kind_of = np.repeat(np.arange(len(game.counts)), game.counts)
    return Game(np.ones_like(kind_of), lambda players: game(np.bincount(kind_of, players).astype(int))), kind_of


@pytest.mark.parametrize(("rule", "solve"), [("nucleolus", listed_nucleolus), ("shapley", exact_shapley)])
def test_published_answers(rule, solve):
    published = [entry for entry in json.loads(shared_path("data/games/games.json").read_text()) if entry[rule]]
    assert published
    for entry in published:
        values = entry["values"]
        game = Game(np.ones(entry["n"]), lambda s, values=values: values[",".join(map(str, np.flatnonzero(s) + 1))])
        assert solve(game) == pytest.approx(entry[rule], abs=entry["tolerance"]), entry["name"]


def test_the_walk_meets_each_coalition_once_and_moves_one_player():
    walk = np.array(list(gray_walk(np.array([2, 1, 3]))))
    assert len(np.unique(walk, axis=0)) == len(walk) == 24
    assert (np.abs(np.diff(walk, axis=0)).sum(axis=1) == 1).all()


def test_shapley_is_the_mean_over_all_orders():
    game, _ = production([1, 1, 1, 1], 2)
    added = np.zeros(4)
    for order in map(list, permutations(range(4))):
        added[order] += np.diff([0, *map(game, game.singles()[order].cumsum(axis=0))])
    assert exact_shapley(game) == pytest.approx(added / 24)


@pytest.mark.parametrize("solve", [exact_shapley, listed_nucleolus])
@pytest.mark.parametrize("seed", range(4))
def test_counting_identical_players_changes_nothing(solve, seed):
    game, _ = production([3, 1, 2], seed)
    apart, kind_of = one_by_one(game)
    assert solve(game)[kind_of] == pytest.approx(solve(apart), abs=1e-7)


def test_two_thousand_identical_players_do_not_overflow():
    game = Game(np.array([2000, 1]), lambda s: float(s[0] * s[1]))
    assert exact_shapley(game) == pytest.approx([0.5, 1000])


def test_sampled_shapley_repeats_sums_up_and_knows_its_error():
    game, _ = production([2, 1, 3, 1, 1], 0)
    shares, _ = sampled_shapley(game, 50, seed=0)
    assert np.array_equal(shares, sampled_shapley(game, 50, seed=0)[0])
    assert shares @ game.counts == pytest.approx(game(game.counts))
    repeats, claimed = np.array([sampled_shapley(game, 5, seed) for seed in range(800)]).transpose(1, 0, 2)
    errors = np.sqrt((claimed**2).mean(axis=0))
    assert repeats.std(axis=0) == pytest.approx(errors, rel=0.1)
    assert (np.abs(repeats.mean(axis=0) - exact_shapley(game)) < 4 * errors / np.sqrt(800)).all()


@pytest.mark.parametrize("seed", range(12))
def test_generated_coalitions_give_the_listed_answers(seed):
    counts = [1] * 9 if seed % 3 else [3, 1, 4, 2, 1]
    listed, _ = production(counts, seed)
    game, appraise = production(counts, seed)
    assert Generation(game, appraise).nucleolus() == pytest.approx(listed_nucleolus(listed), abs=1e-6)
    assert game.valued < game.size / 2
    shares = exact_shapley(listed)
    excess = Generation(*production(counts, seed)).largest_excess(shares)
    assert excess.value == pytest.approx(listed.largest_known_excess(shares).value, abs=1e-6)
    assert excess.value == pytest.approx(listed(excess.counts) - excess.counts @ shares)


def test_the_search_finds_just_what_no_ceiling_rules_out():
    counts, random = np.array([1] * 10 + [3, 4]), np.random.default_rng(0)
    rows, ceilings = random.normal(1, 0.8, (200, 12)), Ceilings(counts)
    for row in rows:
        ceilings.add(row)
    everyone = np.array(list(gray_walk(counts)))
    expected = everyone[(everyone @ rows.T).min(axis=1) > 0.5]
    found = np.vstack(list(ceilings.search(np.zeros(12), lambda: 0.5, lambda: None)))
    assert 4096 < len(expected) < len(everyone)
    assert sorted(found.tolist()) == sorted(expected.tolist())


def test_a_game_with_less_together_than_alone_has_no_nucleolus():
    with pytest.raises(ValueError, match="more alone than together"):
        listed_nucleolus(Game(np.array([1, 1]), lambda coalition: 1.0))
