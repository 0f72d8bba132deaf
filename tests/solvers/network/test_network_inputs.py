"""What is refused, and in which words."""

import pytest

from solvers.cases import parse_case
from solvers.errors import InvalidInput
from solvers.mechanism import Bidder
from solvers.network.vetting import vet
from tests.solvers.builders import clear, payments
from tests.solvers.network.grids import district, feeder, heat_order, line, market, order, pipe

NODES = [{"name": "plant"}, {"name": "town", "load_kw": 10}, {"name": "end"}]


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({}, "give power, heat or both"),
        ({"power": feeder(lines=[line("a", "b"), line("b", "c"), line("c", "a")])}, r"lines\[2\].*'c' to 'a'.*meshed"),
        ({"power": feeder(lines=[line("a", "b")])}, r"buses\[2\].*bus 'c'.*split"),
        ({"power": feeder(lines=[line("a", "x")])}, r"lines\[0\].to: there is no bus 'x'"),
        ({"power": feeder(lines=[line("a", "a")])}, "joins bus 'a' to itself"),
        ({"power": feeder(slack_bus="x")}, "slack_bus: there is no bus 'x'"),
        ({"power": feeder(buses=2 * [{"name": "a"}])}, "'a' is used twice"),
        ({"power": feeder(min_voltage_pu=1.2)}, "min_voltage_pu: 1.2 is above"),
        ({"power": feeder([1, 2])}, "load_kw: has 2 values"),
        ({"power": feeder(), "assignments": {"p0": {"heat": ["a"]}}}, r"p0.heat\[0\]: there is no heat node 'a'"),
        ({"heat": district(min_return_c=66)}, "min_return_c: 66 is above"),
        ({"heat": district(pipes=[pipe("x", "town")])}, r"pipes\[0\].from: there is no node 'x'"),
        ({"heat": district(nodes=NODES)}, "no pipe reaches node 'end'"),
        ({"heat": district(pipes=[pipe("plant", "town"), pipe("town", "plant")])}, "cannot balance.*circle.*'town'"),
        ({"heat": district(nodes=NODES, pipes=[pipe("plant", "town"), pipe("town", "end", 2)])}, "'town'.*1 kg/s more"),
    ],
)
def test_a_bad_network_is_refused_by_name(config, said):
    with pytest.raises(InvalidInput, match=said):
        parse_case(market(**config))


@pytest.mark.parametrize(
    ("own", "said"),
    [
        (order("x", "buy", 1, 1), "node: the feeder has no bus 'x'"),
        (heat_order("x", "sell", 1, 1), "has no node 'x'"),
        (heat_order("town", "sell", 1, 1), "'town' is no source"),
        (heat_order("plant", "buy", 1, 1), "'plant' is no load"),
        (heat_order("plant", "sell", 1, 1, max_kvar=1), "max_kvar: a heat order has no reactive power"),
        (order("a", "sell", 1, 1, quadratic=-1), "quadratic"),
    ],
)
def test_a_misplaced_order_is_refused(own, said):
    with pytest.raises(InvalidInput, match=said):
        parse_case(market(own, power=feeder(), heat=district()))


def test_an_order_needs_its_network():
    with pytest.raises(InvalidInput, match="has no heat network"):
        parse_case(market(heat_order("plant", "sell", 1, 1), power=feeder()))


def test_a_producer_only_sells():
    case = parse_case(market(order("c", "buy", 1, 1), power=feeder()))
    vet(case, case.bids["p0"], Bidder("p0", "prosumer"))
    with pytest.raises(InvalidInput, match="a producer may only sell"):
        vet(case, case.bids["p0"], Bidder("p0", "producer"))


@pytest.mark.parametrize("assignments", [{}, {"p0": {"electricity": ["b"]}}, {"p1": {"electricity": ["c"]}}])
def test_assignments_hold_on_arrival_and_in_a_case_file(assignments):
    document = market(order("c", "buy", 10, 1), power=feeder(), assignments=assignments)
    case = parse_case(document)
    with pytest.raises(InvalidInput, match="node 'c' is not assigned to p0"):
        vet(case, case.bids["p0"], Bidder("p0", "prosumer"))
    with pytest.raises(InvalidInput, match=r"bids\[0\].orders\[0\].node"):
        clear(document)
    document["config"]["assignments"] = {"p0": {"electricity": ["c"]}}
    assert payments(clear(document)) == ["1.00"]
