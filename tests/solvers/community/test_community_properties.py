"""What holds in any community, against a fresh solve for each coalition; and the public cases."""

from copy import deepcopy
from datetime import date
from itertools import combinations

import pytest
from pytest import approx

from solvers.cases import example_case, parse_case
from solvers.community.plain import coalition_welfare
from solvers.comparison import compare
from solvers.mechanism import Options
from tests.shared import shared_case
from tests.solvers.builders import clear
from tests.solvers.community.documents import column, synthetic


def under_each_rule(document):
    rules = compare(parse_case(document), Options()).rules
    assert [rule.reason for rule in rules] == [None] * 4
    return {rule.pricing: rule.result for rule in rules}


def random_community(seed):
    """Three unlike members, one with a CHP unit, and a twin of one of them. Odd seeds have quadratic costs."""
    document = synthetic(7, seed, month=1 + 5 * seed % 12)
    bids = [document["bids"][n] for n in (0, 1, 6)]
    if seed % 2:
        bids[2]["devices"][-1]["electric_cost"] = {"linear": 0.15, "quadratic": 0.04}
        bids[0]["devices"][-1]["cost"] = {"quadratic": 0.002}
    twin = {"participant": "twin", "devices": deepcopy(bids[seed % 3]["devices"])[::-1]}
    document["config"]["exchange_kw"] = {"electricity": 0.5 + seed % 3, "heat": 1 + seed % 4}
    return document | {"bids": [*bids, twin]}


@pytest.mark.parametrize("seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(3, 12))])
def test_shares_keep_their_promises(seed):
    document = random_community(seed)
    case, results = parse_case(document), under_each_rule(document)
    everyone = tuple(case.bids)
    groups = [group for size in range(1, 5) for group in combinations(everyone, size)]
    welfare = {group: coalition_welfare(case, group, 60) for group in groups}
    gain = {group: welfare[group] - sum(welfare[name,] for name in group) for group in groups}
    assert gain[everyone] > 0.01
    for rule, result in results.items():
        shares = dict(zip(everyone, column(result, "share"), strict=True))
        excess = max(gain[group] - sum(shares[name] for name in group) for group in groups[:-1])
        assert (result.welfare, result.details["max_excess"]) == approx((welfare[everyone], excess), abs=1e-5)
        assert column(result, "standalone") == approx([welfare[name,] for name in everyone], abs=1e-6)
        assert shares["twin"] == shares[everyone[seed % 3]]
        if rule != "vcg":
            assert (sum(shares.values()), result.operator_surplus) == (approx(gain[everyone], abs=1e-5), "0.00")
        if rule != "shapley":
            assert excess < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("month", "day", "slot_minutes"), [(1, 20, 15), (3, 30, 60), (7, 20, 30), (10, 26, 60)])
def test_the_example_clears_in_any_season(month, day, slot_minutes):
    document = example_case("community", date(2025, month, day), "Europe/Berlin", slot_minutes, 4, seed=month)
    assert clear(document, pricing="uniform").details["gain"] > 0.1


@pytest.mark.parametrize(
    "name", ["community-4-kinds-12", pytest.param("community-distinct-12", marks=pytest.mark.thorough)]
)
def test_public_cases(name):
    document, expected = shared_case(name)
    for rule, result in under_each_rule(document).items():
        assert (result.welfare, result.details["gain"]) == approx((expected["welfare"], expected["gain"]), abs=1e-5)
        assert column(result, "standalone") == approx(list(expected["standalone"].values()), abs=1e-5)
        if rule == "uniform":
            assert result.details["max_excess"] < 1e-6
        else:
            assert column(result, "share") == approx(list(expected["shares"][rule].values()), abs=1e-4)
            assert result.details["max_excess"] == approx(expected["max_excess"][rule], abs=1e-4)


@pytest.mark.parametrize("rule", ["nucleolus", "uniform"])
def test_half_of_a_community_of_twins_gains_just_its_shares(rule):
    document = synthetic(2)
    document["bids"] += [bid | {"participant": f"twin of {bid['participant']}"} for bid in document["bids"]]
    result, case = clear(document, pricing=rule), parse_case(document)
    assert (result.details["max_excess"], result.details["max_excess_coalition"]) == (0, ["home-1", "home-2"])
    promised = sum(column(result, "standalone")[:2] + column(result, "share")[:2])
    assert coalition_welfare(case, ["home-1", "home-2"], 60) == approx(promised)
