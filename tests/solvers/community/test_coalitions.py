from datetime import date
from functools import cache

import numpy as np
import pytest

from solvers.cases import example_case, parse_case
from solvers.community.coalitions import game as rules
from solvers.community.coalitions import pool
from solvers.community.coalitions.game import CommunityGame
from solvers.community.members import kinds
from solvers.community.plain import coalition_welfare
from solvers.errors import CannotClear
from solvers.mechanism import Options
from tests.shared import shared_case

SLOTS = 4


@cache
def community(counts, seed=0, quadratic=False):
    """Random members with a load, a generator and a store, so many of each kind."""
    random, bids = np.random.default_rng(seed), []
    for kind, count in enumerate(counts):
        demand_kw, available_kw = random.uniform(0, 4, (2, SLOTS)).round(2).tolist()
        cost = {"linear": round(random.uniform(0, 0.2), 3), "quadratic": 0.02 if quadratic and kind % 2 == 0 else 0}
        store = {"capacity_kwh": 1, "initial_kwh": 0.5, "charge_kw": 1, "discharge_kw": 1}
        store |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
        devices = [
            {"name": "load", "kind": "load", "demand_kw": demand_kw},
            {"name": "generator", "kind": "source", "available_kw": available_kw, "cost": cost},
            {"name": "store", "kind": "storage", **store},
        ]
        devices = [device | {"carrier": "electricity"} for device in devices]
        bids += [{"participant": f"m{kind}-{n}", "devices": devices} for n in range(count)]
    tariffs = {"import_price": [0.3, 0.25, 0.4, 0.35], "import_kw": 9, "export_price": 0.05, "export_kw": 9}
    grid = {"name": "grid", "kind": "grid", "carrier": "electricity"} | tariffs
    horizon = {"start": "2024-01-17T00:00:00+01:00", "slot_minutes": 30, "slots": SLOTS}
    config = {"exchange_kw": {"electricity": 1.5}, "connections": [grid]}
    case = parse_case({"mechanism": "community", "currency": "EUR", "horizon": horizon, "config": config, "bids": bids})
    return case, kinds(case)


def game_of(case, members, seconds=60, plain=False, **options):
    def worth(counts):
        return coalition_welfare(case, members.names(counts), 60)

    return CommunityGame(members, case.horizon, Options(**options), seconds, worth if plain else None)


def assert_generated_equals_listed(case, members):
    generated, listed = game_of(case, members), game_of(case, members)
    shapley = listed.shapley().per_member
    found, expected = generated.nucleolus(), listed.nucleolus()
    assert (found.method, expected.method) == ("generated", "listed")
    assert found.per_member == pytest.approx(expected.per_member, abs=1e-6)
    assert found.per_member @ members.counts == pytest.approx(listed.gain)
    assert shapley @ members.counts == pytest.approx(listed.gain)
    assert generated.coalitions_valued < listed.coalitions_valued
    assert listed.largest_excess(found.per_member).value < 1e-7
    for game, shares in ((generated, found.per_member), (game_of(case, members), shapley), (generated, listed.vcg())):
        assert game.largest_excess(shares).value == pytest.approx(listed.largest_excess(shares).value, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counts", "seed", "quadratic"),
    [*(((1,) * 8, seed, False) for seed in range(4)), ((3, 1, 4, 2), 4, False), ((2, 1, 3, 2), 5, True)],
)
def test_generated_and_listed_coalitions_agree(counts, seed, quadratic):
    assert_generated_equals_listed(*community(counts, seed, quadratic))


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(3))
def test_generated_and_listed_coalitions_agree_on_whole_homes(seed):
    case = parse_case(example_case("community", date(2024, 1 + 3 * seed, 17), "Europe/Berlin", 60, 9, seed))
    assert_generated_equals_listed(case, kinds(case))


@pytest.mark.slow
@pytest.mark.parametrize("quadratic", [False, True])
def test_fast_values_equal_plain_ones(quadratic):
    made = community((2, 1, 2), 1, quadratic)
    fast, plain = game_of(*made), game_of(*made, plain=True)
    assert fast.gain > 0.1
    assert fast.standalone == pytest.approx(plain.standalone, abs=1e-6)
    assert fast.vcg() == pytest.approx(plain.vcg(), abs=1e-6)
    assert fast.shapley().per_member == pytest.approx(plain.shapley().per_member, abs=1e-6)
    assert fast.nucleolus().per_member == pytest.approx(plain.nucleolus().per_member, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        *(("4-kinds-12", rule) for rule in ("nucleolus", "shapley", "vcg")),
        *(pytest.param("distinct-12", rule, marks=pytest.mark.thorough) for rule in ("nucleolus", "shapley")),
    ],
)
def test_public_cases(name, rule):
    document, expected = shared_case(f"community-{name}")
    case = parse_case(document)
    members = kinds(case)
    shares = getattr(game_of(case, members), rule)()
    by_kind = shares if rule == "vcg" else shares.per_member
    found = {name: by_kind[kind] for name, kind in members.kind_of.items()}
    assert found == pytest.approx(expected["shares"][rule], abs=1e-5)


@pytest.mark.parametrize("counts", [(), (1,), (5,)])
def test_nobody_to_trade_with_gains_nothing(counts):
    game, nothing = game_of(*community(counts)), pytest.approx([0] * len(counts), abs=1e-9)
    assert game.gain == pytest.approx(0, abs=1e-9)
    assert len(game.standalone) == len(counts)
    assert (game.vcg(), game.shapley().per_member, game.nucleolus().per_member) == (nothing,) * 3
    assert (game.largest_excess(game.vcg()) is None) == (sum(counts) < 2)


@pytest.mark.slow
def test_the_time_limit_binds_only_past_sixteen_distinct_members():
    assert game_of(*community((1,) * 16), seconds=1e-9).nucleolus().exact
    hurried = game_of(*community((1,) * 17), seconds=1e-9)
    assert hurried.nucleolus() is None
    assert hurried.largest_excess(np.zeros(17)) is None
    assert game_of(*community((1,) * 17), seconds=1e-9, plain=True).nucleolus() is None


@pytest.mark.slow
def test_twenty_distinct_members_have_an_exact_nucleolus_in_the_core():
    made = community((1,) * 20)
    shares = game_of(*made, seconds=600).nucleolus()
    assert shares.exact
    assert game_of(*made, seconds=600).largest_excess(shares.per_member).value < 1e-7


def test_past_the_exact_size_shapley_is_sampled_and_repeats(monkeypatch):
    made = community((3, 1, 4, 2), 4, False)
    monkeypatch.setattr(rules, "ALWAYS_EXACT", 120)
    exact = game_of(*made).shapley()
    monkeypatch.setattr(rules, "ALWAYS_EXACT", 119)
    game = game_of(*made)
    sampled = game.shapley()
    assert (exact.exact, sampled.exact, sampled.method, sampled.samples) == (True, False, "sampled", 818)
    assert sampled.per_member @ made[1].counts == pytest.approx(game.gain)
    assert (np.abs(sampled.per_member - exact.per_member) < 4 * sampled.standard_errors).all()
    assert game_of(*made, seconds=1e-9).shapley().per_member == pytest.approx(sampled.per_member, abs=1e-12)


@pytest.mark.parametrize(("limit", "value"), [("EXCESS_SOLVES", 5), ("EXCESS_SEARCHED", 2**16)])
def test_the_largest_excess_is_unknown_past_its_limits(monkeypatch, limit, value):
    made, shares = community((1,) * 17), np.zeros(17)
    assert game_of(*made).largest_excess(shares).value > 0
    monkeypatch.setattr(rules, limit, value)
    assert game_of(*made).largest_excess(shares) is None


def test_a_large_grand_coalition_is_solved_afresh_to_the_same_answer(monkeypatch):
    made = community((1,) * 8, 0, False)
    expected = game_of(*made).nucleolus().per_member
    monkeypatch.setattr(pool, "MOST_KINDS_FROM_COLD", 7)
    assert game_of(*made).nucleolus().per_member == pytest.approx(expected, abs=1e-6)


def test_rules_share_their_coalitions(monkeypatch):
    game = game_of(*community((3, 1, 4, 2), 4, False))
    shares = game.shapley().per_member
    monkeypatch.delattr(pool.Pool, "gain")
    monkeypatch.delattr(pool.Pool, "appraise")
    assert game.nucleolus().exact and game.largest_excess(shares) and game.vcg().any()


@pytest.mark.parametrize("rule", ["nucleolus", "shapley", "vcg"])
def test_progress_can_end_a_run(rule):
    def progress(step, done, total):
        if done >= 5 and step != "members alone":
            raise InterruptedError

    with pytest.raises(InterruptedError):
        getattr(game_of(*community((1,) * 8, 0, False), progress=progress), rule)()


@pytest.mark.parametrize("quadratic", [False, True])
def test_the_solver_limit_binds(quadratic):
    with pytest.raises(CannotClear, match="within its limit"):
        game_of(*community((2, 1, 2), 1, quadratic), solver_seconds=1e-12).vcg()
