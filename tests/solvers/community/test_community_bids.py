"""Input that a community refuses."""

import pytest

from solvers.cases import parse_case
from solvers.community.mechanism import MECHANISM
from solvers.errors import InvalidInput
from solvers.mechanism import Bidder
from tests.solvers.builders import building, clear, grid, load, source, vent
from tests.solvers.community.documents import community

GRIDS = [grid([0.3, -0.1], import_kw=None), grid(0.1, "heat", import_kw=12)]


def vet(document):
    case = parse_case(document)
    MECHANISM.vet(case, case.bids["home-1"], Bidder("home-1", "prosumer"))


@pytest.mark.parametrize(
    ("document", "field", "cause"),
    [
        (community([grid(0, name="mine")]), "bids[0].devices[0].kind", "may hold no grid"),
        (community([load(1, name="electricity grid")]), "bids[0].devices[0].name", "connections"),
        (community(connections=[source(1)]), "config.connections[0].kind", "must be grid"),
        (community(connections=[grid(0.1), grid(1, export_price=0.2, name="b")]), "config.connections", "no limit"),
        (community(exchange_kw={"heat": -1}), "config.exchange_kw.heat", "greater than or equal to 0"),
        (community(exchange_kw={"steam": 1}), "config.exchange_kw.steam", "must be"),
        (community(time_limit_seconds=0), "config.time_limit_seconds", "greater than 0"),
        (community(pricing="fair"), "config.pricing", "nucleolus"),
    ],
)
def test_malformed_documents(document, field, cause):
    with pytest.raises(InvalidInput) as refusal:
        parse_case(document)
    (problem,) = refusal.value.problems
    assert problem.field == field and cause in problem.cause


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([load([1, 13], "heat")], ["'heat load'", "1 kW at 01:00 (slot 1)"]),
        ([load([1, 14], "heat"), source(1, "heat", cost={"quadratic": 1})], ["'heat load'", "01:00 (slot 1)"]),
        ([building(outdoor_c=[0, -10])], ["'school'", "short by 3 kW at 01:00 (slot 1)"]),
        ([load([2, 0], "cooling")], ["'cooling load'", "no device supplies it", "00:00 (slot 0)"]),
        ([vent("electricity")], ["no limit", "'electricity vent'", "01:00 (slot 1)"]),
    ],
)
def test_a_bid_that_cannot_go_alone_is_refused_though_a_neighbour_could_help(devices, words):
    document = community(devices, [source(50, "heat")], connections=GRIDS, exchange_kw={"heat": 50}, slots=2)
    for attempt, field in ((vet, "devices"), (clear, "bids[0].devices")):
        with pytest.raises(InvalidInput) as refusal:
            attempt(document)
        (problem,) = refusal.value.problems
        assert problem.field == field and all(word in problem.cause for word in words), problem


def test_a_fixed_load_with_nothing_to_serve_it_is_refused():
    with pytest.raises(InvalidInput, match="no device supplies it"):
        vet(community([load(1)], connections=[], exchange_kw={}))


def test_a_bid_at_its_connections_limit_is_taken():
    document = community([load(12, "heat")], connections=GRIDS, slots=2)
    vet(document)
    assert clear(document).external_cost == "2.40"
