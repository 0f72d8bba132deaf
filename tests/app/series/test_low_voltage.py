"""pandapower's networks, imported and cleared, beside its own power flow."""

import json
from datetime import date

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from app.series.feeder import FeederTerms
from app.series.feeder_files import import_feeder
from benchmarks.low_voltage import bus_indices, imported, sunny_day
from hubmarket import clear
from solvers.errors import InvalidInput
from solvers.explain.trees import lay_out
from solvers.horizon import day_horizon
from solvers.network.topology import outwards
from tests.shared import shared_path
from tests.solvers.network.grids import market

TERMS = {"import_price": 0.3, "import_kw": 1000, "losses": True}
BAND = {"min_voltage_pu": 0.8, "max_voltage_pu": 1.2}


def assert_agrees(net, case, result, slots):
    index = bus_indices(net, case)
    state = result.details["power"]
    orders = [own for entry in result.participants.values() for own in entry.extra["orders"]]
    traded = [pp.create_load(net, index[own["node"]], 0) for own in orders]
    for slot in slots:
        if scales := case["config"]["power"].get("load_scale"):
            net.load["scaling"] = np.broadcast_to(scales, result.horizon.slots)[slot]
        net.load.loc[traded, "scaling"] = [1 if own["side"] == "buy" else -1 for own in orders]
        net.load.loc[traded, "p_mw"] = [own["cleared_kw"][slot] / 1000 for own in orders]
        pp.runpp(net, numba=False, tolerance_mva=1e-9)
        ours = [bus["voltage_pu"][slot] for bus in state["buses"].values()]
        assert ours == approx(net.res_bus.vm_pu[[index[name] for name in state["buses"]]].tolist(), abs=1e-7)
        net_kw = state["import_kw"][slot] - state["export_kw"][slot]
        assert net_kw == approx(1000 * net.res_ext_grid.p_mw.sum(), abs=1e-3)
        loadings = [100 * one["loading"][slot] for one in state["transformers"].values()]
        assert max(loadings) == approx(net.res_trafo.loading_percent.max(), abs=1e-3)
        assert max(net.res_trafo.loading_percent.max(), net.res_line.loading_percent.max()) < 100.01


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", ["cigre", "dickert", "kerber"])
def test_a_random_day_agrees_with_pandapowers_power_flow(name, seed):
    path = shared_path(f"data/networks/pandapower-{name}-lv.json")
    case = sunny_day(imported(path.read_bytes()), day_horizon(date(2025, 7, 15), "UTC", 60), seed)
    if seed == 2:
        power = case["config"]["power"]
        power["import_price"][10:14] = power["export_price"][10:14] = [-0.05] * 4
    assert_agrees(pp.from_json(str(path)), case, clear(case), range(seed, 24, 2))


def untidy_street(**tap):
    net = pp.create_empty_network()
    supply = pp.create_bus(net, 20, name="supply", min_vm_pu=0, max_vm_pu=2)
    board, corner, house, spare = pp.create_buses(
        net, 4, 0.4, name=["board", "corner", "house", "spare"], min_vm_pu=0, max_vm_pu=2
    )
    pp.create_ext_grid(net, supply, 1.02, min_p_mw=-0.1)
    for _ in range(3):
        pp.create_transformer_from_parameters(net, supply, board, 0.16, 21, 0.42, 1.5, 4, 0.5, 0.4, **tap)
    pp.create_switch(net, supply, 2, "t", closed=False)
    pp.create_switch(net, board, 2, "t", closed=False)
    pp.create_line(net, board, corner, 0.2, "NAYY 4x150 SE")
    pp.create_line(net, corner, board, 0.25, "NAYY 4x50 SE")
    pp.create_line(net, corner, house, 0.1, "NAYY 4x50 SE", parallel=2)
    pp.create_switch(net, house, spare, "b", closed=False)
    pp.create_load(net, house, 0.05, 0.01)
    pp.create_storage(net, corner, 0.01, 0.05)
    pp.create_asymmetric_load(net, corner, 0.001, 0.002, 0.003)
    pp.create_measurement(net, "v", "bus", 1, 0.01, board)
    pp.create_poly_cost(net, 0, "ext_grid", 1)
    pp.control.ConstControl(net, "load", "p_mw", 0)
    return net


def read(net, **terms):
    return import_feeder(pp.to_json(net).encode(), None, FeederTerms(**TERMS | terms))


@pytest.mark.slow
@pytest.mark.parametrize(
    "tap",
    [{}, {"tap_side": "hv"}, {"tap_side": "lv"}, {"tap_side": "hv", "tap_step_degree": 30}],
    ids=["none", "hv", "lv", "oblique"],
)
def test_an_untidy_network_keeps_its_physics(tap):
    steps = {"tap_neutral": 0, "tap_pos": -2, "tap_step_percent": 2.5, "tap_changer_type": "Ratio"} if tap else {}
    net = untidy_street(**tap, **steps)
    found = read(net, export_price=0.1, **BAND)
    assert found.power["export_kw"] == 100
    for words in ("'controller' is left out", "parallel cables became one", "left out: spare", "side by side"):
        assert words in str(found.notes)
    case = market(power=found.power)
    result = clear(case)
    assert_agrees(net, case, result, [0])
    loadings = [100 * line["loading"][0] for line in result.details["power"]["lines"].values()]
    assert loadings == approx([net.res_line.loading_percent[:2].max(), net.res_line.loading_percent[2]], abs=0.05)


def test_no_limit_is_noticed():
    assert "means no limit, so the market will keep none; set min_voltage_pu" in str(read(untidy_street()).notes)
    assert "no limit" not in str(read(untidy_street(), **BAND).notes)


def test_a_load_that_is_cut_off_and_a_ring_are_refused():
    net = untidy_street()
    pp.create_load(net, 4, 0.01)
    with pytest.raises(InvalidInput, match="to bus 'spare': the feeder is split"):
        read(net)
    net = untidy_street()
    pp.create_line(net, 3, 1, 0.1, "NAYY 4x50 SE")
    with pytest.raises(InvalidInput, match="the line from 'house' to 'board' closes a loop"):
        read(net)


@pytest.mark.parametrize("seed", range(20))
def test_no_two_buses_of_a_drawing_meet_and_no_lines_cross(seed):
    rng = np.random.default_rng(seed)
    links = [(str(rng.integers(max(n - 6, 0), n)), str(n)) for n in range(1, 60)]
    walk = [(near, far) for _, near, far in outwards(links, "0")]
    places = lay_out("0", walk)
    assert len(set(places.values())) == 60
    for near, far in walk:
        assert places[far][0] == places[near][0] + 1
        for other_near, other_far in walk:
            if places[other_near][0] == places[near][0] and places[other_near][1] > places[near][1]:
                assert places[other_near][1] > places[far][1] < places[other_far][1]


def test_the_commands_options_reach_the_feeder(run, tmp_path):
    pp.to_json(untidy_street(), str(tmp_path / "net.json"))
    out = run("feeder", "net.json", "--import-price=0.3", "--import-kw=9", "--export-price=0.1", "--losses").out
    assert json.loads(out).items() >= {"export_price": 0.1, "losses": True}.items()
