"""A feeder from a file that pandapower's `to_json` wrote. It is read as plain JSON: nothing named in it is imported."""

import math
from collections import defaultdict
from typing import Any

from app.series.feeder import Feeder, FeederTerms, checked_feeder
from solvers.documents import read_sent_json
from solvers.errors import InvalidInput, invalid, printable

Rows = dict[Any, dict[str, Any]]
READ = {"bus", "line", "load", "sgen", "shunt", "switch", "ext_grid"}
# pandapower's own cases write a current of 99999 kA, or a power of 1e9 MW, for "no limit".
UNLIMITED_KA = 1e3
UNLIMITED_MW = 1e6


def feeder_from_pandapower(content: bytes, terms: FeederTerms) -> Feeder:
    document = read_sent_json(content)
    notes = list[str]()
    try:
        found = _power(_tables(document), notes)
    except InvalidInput:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        lacking = f" (it lacks {printable(str(error), 40)})" if isinstance(error, KeyError) else ""
        raise invalid("file", f"is not a whole network as pandapower's to_json writes it{lacking}") from None
    return checked_feeder(found, terms, notes)


def _tables(document: Any) -> dict[str, Rows]:
    """Each table's rows that are in service, by index."""
    tables: dict[str, Rows] = defaultdict(dict)
    for name, frame in document["_object"].items():
        if isinstance(frame, dict) and frame.get("_class") == "DataFrame" and not name.startswith("res_"):
            split = read_sent_json(frame["_object"])
            if name in READ or "in_service" in split.get("columns", []):
                rows = (dict(zip(split["columns"], row, strict=True)) for row in split["data"])
                indexed = zip(split["index"], rows, strict=True)
                tables[name] = {index: row for index, row in indexed if row.get("in_service", True)}
    if unknown := [name for name, rows in tables.items() if rows and name not in READ]:
        raise invalid(
            printable(unknown[0]), "has no place in a feeder of one voltage; remove it, or take it out of service"
        )
    return tables


def _power(tables: dict[str, Rows], notes: list[str]) -> dict[str, Any]:
    buses = tables["bus"]
    grids = list(tables["ext_grid"].values())
    if len(grids) != 1:
        raise invalid("ext_grid", f"a feeder needs exactly one in service, and this has {len(grids)}")
    if len(voltages := {bus["vn_kv"] for bus in buses.values()}) != 1:
        raise invalid("bus.vn_kv", "must be the same for every bus")
    grid = grids[0]
    base_kv = voltages.pop()
    names = _names(buses, notes)
    power = {
        "base_kv": base_kv,
        "slack_bus": names[grid["bus"]],
        "slack_voltage_pu": grid["vm_pu"],
        "buses": _buses(tables, names, base_kv, notes),
        "lines": _lines(tables, names, base_kv, notes),
    }
    if (most_mw := grid.get("max_p_mw")) is not None and most_mw < UNLIMITED_MW:
        power["import_kw"] = 1_000 * most_mw
    others = [bus for index, bus in buses.items() if index != grid["bus"]]
    for ours, theirs, tightest in (("min_voltage_pu", "min_vm_pu", max), ("max_voltage_pu", "max_vm_pu", min)):
        if limits := {bus[theirs] for bus in others if bus.get(theirs) is not None}:
            power[ours] = tightest(limits)
        if len(limits) > 1:
            notes.append(f"the buses differ in {theirs}; the tightest holds for all")
    return power


def _names(buses: Rows, notes: list[str]) -> dict[Any, str]:
    names = {index: "" if bus["name"] is None else str(bus["name"]).strip() for index, bus in buses.items()}
    if all(names.values()) and len(set(names.values())) == len(names):
        return names
    notes.append("not every bus has a name of its own, so all are named by their index")
    return {index: str(index) for index in buses}


def _buses(tables: dict[str, Rows], names: dict[Any, str], base_kv: float, notes: list[str]) -> list[dict[str, Any]]:
    buses: dict[Any, dict[str, Any]] = {
        n: {"name": name, "load_kw": 0.0, "load_kvar": 0.0} for n, name in names.items()
    }
    for table, sign in (("load", 1), ("sgen", -1), ("shunt", 1)):
        rows = [row for row in tables[table].values() if row["bus"] in buses]
        for row in rows:
            scale = row["step"] * (base_kv / row["vn_kv"]) ** 2 if table == "shunt" else row["scaling"]
            buses[row["bus"]]["load_kw"] += sign * 1_000 * scale * row["p_mw"]
            buses[row["bus"]]["load_kvar"] += sign * 1_000 * scale * row["q_mvar"]
        if rows and table != "load":
            notes.append(f"{len(rows)} of {table} are counted into their buses' loads, at rated voltage")
        if any(share for row in rows for key, share in row.items() if key.startswith("const_")):
            notes.append("loads that depend on the voltage are taken as constant power")
    return list(buses.values())


def _lines(tables: dict[str, Rows], names: dict[Any, str], base_kv: float, notes: list[str]) -> list[dict[str, Any]]:
    switches = tables["switch"].values()
    lines = list[dict[str, Any]]()
    opened = {switch["element"] for switch in switches if switch["et"] == "l" and not switch["closed"]}
    for index, row in tables["line"].items():
        if index not in opened and {row["from_bus"], row["to_bus"]} <= names.keys():
            km = row["length_km"] / row["parallel"]
            line: dict[str, Any] = {"from": names[row["from_bus"]], "to": names[row["to_bus"]]}
            line |= {"r_ohm": km * row["r_ohm_per_km"], "x_ohm": km * row["x_ohm_per_km"]}
            if row["max_i_ka"] is not None and row["max_i_ka"] < UNLIMITED_KA:
                share = row["df"] * row["parallel"] * (row.get("max_loading_percent") or 100) / 100
                line["limit_kw"] = 1_000 * math.sqrt(3) * base_kv * row["max_i_ka"] * share
            lines.append(line)
    if any("limit_kw" in line for line in lines):
        notes.append("current limits became limit_kw at rated voltage and a power factor of 1")
    if any(row["c_nf_per_km"] or row.get("g_us_per_km") for row in tables["line"].values()):
        notes.append("the lines' capacitance and conductance are left out")
    for switch in switches:
        if switch["et"] == "b" and switch["closed"] and {switch["bus"], switch["element"]} <= names.keys():
            if switch.get("z_ohm"):
                raise invalid("switch.z_ohm", "must be 0; model a switch that has an impedance as a line")
            lines.append({"from": names[switch["bus"]], "to": names[switch["element"]], "r_ohm": 0.0, "x_ohm": 0.0})
    return lines
