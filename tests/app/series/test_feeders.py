import json

import pytest

from app.series.feeder import FeederTerms
from app.series.feeder_files import import_feeder
from solvers.errors import InvalidInput
from tests.shared import shared_path

LINES = b"From;To;R (ohm);X (ohm);in_service;colour\nsub;a;0,5;0,25;1;\na;b;1;0,5;1;\nb;sub;1;1;0;red\n"
LOADS = b"bus,p_kw,q_kvar\na,100,60\nb,90.5,40\n"
VOLTAGES = {"min_voltage_pu": 0.9, "max_voltage_pu": 1.1}
TERMS = {"import_price": 0.1, "import_kw": 500, "base_kv": 10, "slack_bus": "sub", "slack_voltage_pu": 1, **VOLTAGES}


def test_an_operator_turns_two_tables_into_a_market(town):
    answer = town.operator.send(
        "POST", "/v1/feeders/import", params=TERMS, files={"file": LINES, "loads": LOADS}
    ).json()
    power = answer["power"]
    assert power["lines"] == [
        {"from": "sub", "to": "a", "r_ohm": 0.5, "x_ohm": 0.25},
        {"from": "a", "to": "b", "r_ohm": 1, "x_ohm": 0.5},
    ]
    assert {bus["name"]: bus["load_kw"] for bus in power["buses"]} == {"a": 100, "b": 90.5, "sub": 0}
    assert all(words in str(answer["notes"]) for words in ("semicolons", "'colour'", "1 out of service"))
    auction = town.auction(town.market(mechanism="network", config={"power": power}))
    town.clear(auction)
    assert town.operator.get(f"{auction}/result")["external_cost"] == "38.10"


def test_the_command_prints_the_feeder(run, tmp_path):
    (tmp_path / "lines.csv").write_bytes(LINES)
    (tmp_path / "loads.csv").write_bytes(LOADS)
    options = [f"--{key.replace('_', '-')}={value}" for key, value in TERMS.items()]
    assert len(json.loads(run("feeder", "lines.csv", "loads.csv", *options).out)["buses"]) == 3
    assert "base_kv: is required" in run("feeder", "lines.csv", "loads.csv", "--import-price", 1).err


@pytest.mark.parametrize(
    ("lines", "loads", "explanation"),
    [
        (LINES.replace(b";0;red", b";1;red"), LOADS, "loop"),
        (LINES.replace(b"0,25", b""), LOADS, "lines, line 2, x_ohm: is empty"),
        (LINES.replace(b"R (ohm)", b"R (pu)"), LOADS, "no column is headed r_ohm"),
        (LINES, LOADS.replace(b"90.5", b"n/a"), "loads, line 3, load_kw: 'n/a' is no number"),
        (LINES, LOADS.replace(b"90.5", b"90,5"), "loads, line 3: has more cells"),
        (LINES, LOADS + b"a,1,1\n", "line 4, bus: is listed twice"),
        (LINES, LOADS + b"c,1,1\n", "'c'"),
        (LINES, None, "loads: is required"),
        (b'{"bus": []}', None, "as pandapower's to_json writes it"),
    ],
)
def test_a_bad_feeder_is_refused_by_name(lines, loads, explanation):
    with pytest.raises(InvalidInput) as refusal:
        import_feeder(lines, loads, FeederTerms(**TERMS))
    assert explanation in str(refusal.value)


def test_a_pandapower_network_keeps_its_physics():
    import pandapower as pp

    net = pp.create_empty_network()
    sub, a, b, c = pp.create_buses(net, 4, 10, name=["sub", "a", "b", "c"])
    pp.create_ext_grid(net, sub, vm_pu=1.02, max_p_mw=2)
    pp.create_line_from_parameters(net, sub, a, 4, 0.5, 0.25, 0, 0.1, parallel=2)
    pp.create_line_from_parameters(net, a, b, 1, 1, 1, 0, 99_999)
    pp.create_switch(net, b, pp.create_line_from_parameters(net, b, sub, 1, 1, 1, 0, 1), "l", closed=False)
    pp.create_switch(net, b, c, "b")
    pp.create_load(net, a, 0.2, 0.1, scaling=0.5)
    pp.create_load(net, a, 9, in_service=False)
    pp.create_sgen(net, a, 0.03)
    pp.create_shunt(net, c, q_mvar=-0.05)
    terms = FeederTerms(import_price=0.1, **VOLTAGES)

    power = import_feeder(pp.to_json(net).encode(), None, terms).power
    assert [power[key] for key in ("base_kv", "slack_bus", "slack_voltage_pu", "import_kw")] == [10, "sub", 1.02, 2000]
    assert [(bus["load_kw"], bus["load_kvar"]) for bus in power["buses"]] == [(0, 0), (70, 50), (0, 0), (0, -50)]
    assert power["lines"] == [
        {"from": "sub", "to": "a", "r_ohm": 1, "x_ohm": 0.5, "limit_kw": pytest.approx(3464.1, abs=0.1)},
        {"from": "a", "to": "b", "r_ohm": 1, "x_ohm": 1},
        {"from": "b", "to": "c", "r_ohm": 0, "x_ohm": 0},
    ]
    pp.create_gen(net, b, 0.1)
    with pytest.raises(InvalidInput, match="gen: has no place"):
        import_feeder(pp.to_json(net).encode(), None, terms)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "buses"), [("li2019_feeder", 33), ("case69", 69), ("case141", 141)])
def test_the_line_model_is_close_to_an_ac_power_flow(name, buses):
    from benchmarks.line_model import errors, public_feeder

    power = public_feeder(shared_path("data/networks"), name)
    full, light = errors(power, 1), errors(power, 0.1)
    assert full.buses == buses
    assert full.most_too_low_pu < 1e-6 < full.most_too_high_pu < 0.008
    assert 0 < full.import_too_low < 0.06
    # What the model leaves out is of second order, so a wrong factor in it would show at a light load.
    assert light.most_too_high_pu < full.most_too_high_pu / 80
