"""The error of the network market's line model, against pandapower's AC power flow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandapower

import hubmarket
from app.series.feeder import FeederTerms
from app.series.feeder_files import import_feeder
from benchmarks.harness import print_table, shared_path

BASE_KV = {"li2019_feeder": 12.66, "case69": 12.66, "case141": 12.47}
ONE_HOUR = {"start": "2025-01-15T00:00:00Z", "slot_minutes": 60, "slots": 1}


@dataclass(frozen=True)
class Errors:
    buses: int
    lowest_ac_pu: float
    most_too_high_pu: float
    most_too_low_pu: float
    import_too_low: float
    """As a share of the AC import. It is the lines' losses."""


def public_feeder(folder: Path, name: str) -> dict[str, Any]:
    limits = {"import_kw": 1e6, "min_voltage_pu": 0.5, "max_voltage_pu": 1.5}
    terms = FeederTerms.model_validate(
        {"import_price": 0.1, "base_kv": BASE_KV[name], "slack_bus": "1", "slack_voltage_pu": 1, **limits}
    )
    lines, loads = ((folder / f"{name}_{part}.csv").read_bytes() for part in ("lines", "loads"))
    return import_feeder(lines, loads, terms).power


def as_pandapower(power: dict[str, Any], load_scale: float = 1) -> Any:
    net = pandapower.create_empty_network()
    buses, lines = power["buses"], power["lines"]
    made = pandapower.create_buses(net, len(buses), power["base_kv"], name=[bus["name"] for bus in buses])
    index = dict(zip(net.bus.name, made, strict=True))
    p_mw, q_mvar = ([load_scale * bus[key] / 1_000 for bus in buses] for key in ("load_kw", "load_kvar"))
    pandapower.create_loads(net, made, p_mw, q_mvar)
    pandapower.create_ext_grid(net, index[power["slack_bus"]], power["slack_voltage_pu"])
    starts, ends = ([index[line[key]] for line in lines] for key in ("from", "to"))
    r_ohm, x_ohm = ([line[key] for line in lines] for key in ("r_ohm", "x_ohm"))
    pandapower.create_lines_from_parameters(net, starts, ends, 1, r_ohm, x_ohm, 0, 99_999)
    return net


def errors(power: dict[str, Any], load_scale: float) -> Errors:
    net = as_pandapower(power, load_scale)
    pandapower.runpp(net, numba=False, init="flat", tolerance_mva=1e-6)
    config = {"power": {**power, "load_scale": load_scale}}
    result = hubmarket.clear(
        {"mechanism": "network", "currency": "EUR", "horizon": ONE_HOUR, "config": config, "bids": []}
    )
    ours = result.details["power"]["buses"]
    above_pu = [ours[name]["voltage_pu"][0] - ac for name, ac in zip(net.bus.name, net.res_bus.vm_pu, strict=True)]
    import_share = result.load_kw.after[0] / (1_000 * net.res_ext_grid.p_mw.sum())
    return Errors(len(net.bus), net.res_bus.vm_pu.min(), max(above_pu), -min(above_pu), 1 - import_share)


def main() -> None:
    rows = []
    for name in BASE_KV:
        for scale in (0.5, 1):
            found = errors(public_feeder(shared_path("data/networks"), name), scale)
            voltages = [f"{pu:.4f} pu" for pu in (found.lowest_ac_pu, found.most_too_high_pu)]
            rows.append([found.buses, f"{scale:.0%}", *voltages, f"{found.import_too_low:.1%}"])
    header = ["Buses", "Load", "Lowest AC voltage", "Voltage too high by at most", "Import too low by"]
    print_table("The line model against an AC power flow", header, rows)


if __name__ == "__main__":
    main()
