"""Random networks: the fast method against the plain model, and every dual against a perturbation."""

from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

from solvers.cases import parse_case
from solvers.network.plain import solve_plainly
from tests.solvers.builders import clear
from tests.solvers.network.grids import cleared_kw, random_market

HOURS = 0.5


def seeds(quick, total):
    return [pytest.param(seed, marks=[pytest.mark.thorough] * (seed >= quick)) for seed in range(total)]


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_the_methods_agree(seed):
    document = random_market(seed, coarse=seed % 2)
    fast, plain, case = clear(document), clear(document, "plain"), parse_case(document)
    least = sum(solve_plainly(case, carrier).cost_per_hour for carrier in case.config.carriers)
    assert fast.welfare == approx(-HOURS * least, abs=1e-5)
    assert cleared_kw(fast) == approx(cleared_kw(plain), abs=1e-4)
    for carrier, prices in fast.details["nodal_prices"].items():
        for node, series in prices.items():
            assert series == approx(plain.details["nodal_prices"][carrier][node], abs=1e-8)


@pytest.mark.parametrize("seed", [1, 3, 5, 7, 9, 262, 683])
def test_the_order_of_bids_changes_nothing(seed):
    document = random_market(seed, coarse=seed % 2)
    forwards, backwards = clear(document), clear(document | {"bids": document["bids"][::-1]})
    assert cleared_kw(forwards) == approx(cleared_kw(backwards)[::-1], abs=1e-6)
    for name, entry in forwards.participants.items():
        assert entry.extra["orders"][0]["nodal_price"] == approx(
            backwards.participants[name].extra["orders"][0]["nodal_price"], abs=1e-9
        )


def welfare_slope(document, change, step):
    """Per hour, by a central difference."""
    welfare = []
    for sign in (1, -1):
        changed = deepcopy(document)
        change(changed["config"], sign * step)
        welfare.append(clear(changed).welfare)
    return (welfare[0] - welfare[1]) / (2 * step * HOURS)


@pytest.mark.parametrize("seed", seeds(3, 25))
def test_a_nodal_price_is_the_cost_of_one_more_kwh(seed):
    document = random_market(seed, slots=1)
    details = clear(document).details
    for section, key in (("power", "buses"), ("heat", "nodes")):
        for n, node in enumerate(document["config"][section][key]):
            if "load_kw" in node:

                def more_load(config, kw, section=section, key=key, n=n):
                    config[section][key][n]["load_kw"][0] += kw

                price = details[section][key][node["name"]]["price"][0]
                assert price == approx(-welfare_slope(document, more_load, 1e-3), abs=1e-6)


@pytest.mark.parametrize("seed", seeds(4, 25))
def test_a_shadow_price_is_the_worth_of_a_wider_limit(seed):
    document = random_market(seed, slots=1)
    binding = clear(document).details["binding"]
    fields = ["min_voltage_pu", "max_voltage_pu", "import_kw", "limit_kw"]
    for field in [*fields, "min_supply_c", "max_supply_c", "min_return_c", "max_return_c"]:

        def widen(config, by, field=field):
            network = config["heat" if field.endswith("_c") else "power"]
            for holder in network["lines"] if field == "limit_kw" else [network]:
                if holder[field] is not None:
                    holder[field] += -by if field.startswith("min") else by

        stated = np.sum([limit["shadow_price"] for limit in binding if limit["limit"] == field])
        assert stated == approx(welfare_slope(document, widen, 1e-7 if "pu" in field else 1e-4), rel=1e-4, abs=1e-5)
