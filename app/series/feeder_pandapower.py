"""A feeder from a file that pandapower's `to_json` wrote. It is read as plain JSON: nothing named in it is imported."""

from collections import defaultdict
from typing import Any

from app.series.feeder import Feeder, FeederTerms, checked_feeder
from app.series.feeder_pandapower_links import Rows, lines_of, transformers_of
from solvers.documents import read_sent_json
from solvers.errors import InvalidInput, invalid, printable
from solvers.explain.figures import listed

DRAWING = {"load": 1, "sgen": -1, "shunt": 1, "storage": 1, "asymmetric_load": 1, "asymmetric_sgen": -1}
READ = {"bus", "line", "trafo", "switch", "ext_grid", *DRAWING}
# For "no limit", pandapower writes a power of 1e9 MW, and voltages of 0 and 2 pu.
UNLIMITED_MW = 1e6
VOLTAGE_LIMITS = (("min_voltage_pu", "min_vm_pu", max, 0.0), ("max_voltage_pu", "max_vm_pu", min, 2.0))


def feeder_from_pandapower(content: bytes, terms: FeederTerms) -> Feeder:
    document = read_sent_json(content)
    notes = list[str]()
    try:
        found = _power(_tables(document, notes), terms, document["_object"].get("f_hz", 50), notes)
    except InvalidInput:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        lacking = f" (it lacks {printable(str(error), 40)})" if isinstance(error, KeyError) else ""
        raise invalid("file", f"is not a whole network as pandapower's to_json writes it{lacking}") from None
    return checked_feeder(found, terms, notes)


def _tables(document: Any, notes: list[str]) -> dict[str, Rows]:
    """Each table's rows that are in service, by index."""
    tables: dict[str, Rows] = defaultdict(dict)
    for name, frame in document["_object"].items():
        if not (isinstance(frame, dict) and frame.get("_class") == "DataFrame") or name.startswith(("res_", "_")):
            continue
        split = read_sent_json(frame["_object"])
        columns = split.get("columns", [])
        if name not in READ and "in_service" not in columns:
            continue
        rows = zip(split["index"], (dict(zip(columns, row, strict=True)) for row in split["data"]), strict=True)
        live = {index: row for index, row in rows if row.get("in_service", True)}
        if name in READ:
            tables[name] = live
        elif live and any(column.endswith(("bus", "bus_dc")) for column in columns):
            raise invalid(printable(name), "has no place in a feeder; remove it, or take it out of service")
        elif live:
            notes.append(f"the table '{printable(name)}' is left out, since it is connected to no bus")
    return tables


def _power(tables: dict[str, Rows], terms: FeederTerms, hertz: float, notes: list[str]) -> dict[str, Any]:
    grids = [grid for grid in tables["ext_grid"].values() if grid["bus"] in tables["bus"]]
    if len(grids) != 1:
        raise invalid("ext_grid", f"a feeder needs exactly one in service, and this has {len(grids)}")
    grid = grids[0]
    names = _names(tables["bus"], notes)
    slack = next((index for index, name in names.items() if name == terms.slack_bus), grid["bus"])
    base_kv = tables["bus"][slack]["vn_kv"]
    transformers = transformers_of(tables, names, notes)
    lines = lines_of(tables, names, hertz, bool(terms.losses or transformers), notes)
    buses = _buses(tables, names, base_kv, notes)
    kept = _without_spares(buses, [*lines, *transformers], names[slack], notes)
    power = {
        "base_kv": base_kv,
        "slack_bus": names[slack],
        "slack_voltage_pu": grid["vm_pu"],
        "buses": [bus for bus in buses if bus["name"] in kept],
        "lines": [line for line in lines if line["from"] in kept],
        "transformers": [one for one in transformers if one["from"] in kept] or None,
    }
    if (most_mw := grid.get("max_p_mw")) is not None and most_mw < UNLIMITED_MW:
        power["import_kw"] = 1_000 * most_mw
    least_mw = grid.get("min_p_mw")
    if terms.export_price is not None and least_mw is not None and least_mw > -UNLIMITED_MW:
        power["export_kw"] = 1_000 * max(-least_mw, 0)
    others = [bus for index, bus in tables["bus"].items() if index != slack and names[index] in kept]
    return power | _voltage_band(others, terms, notes)


def _voltage_band(buses: list[dict[str, Any]], terms: FeederTerms, notes: list[str]) -> dict[str, float]:
    band = {}
    for ours, theirs, tightest, no_limit in VOLTAGE_LIMITS:
        limits = {bus[theirs] for bus in buses if bus.get(theirs) is not None}
        if not limits or getattr(terms, ours) is not None:
            continue
        band[ours] = tightest(limits)
        if band[ours] == no_limit:
            notes.append(f"a {theirs} of {no_limit:g} means no limit, so the market will keep none; set {ours}")
        if len(limits - {no_limit}) > 1:
            notes.append(f"the buses differ in {theirs}; the tightest holds for all")
    return band


def _without_spares(buses: list[dict[str, Any]], links: list[dict[str, Any]], slack: str, notes: list[str]) -> set[str]:
    """The names of the buses that stay. Where a load is cut off, all stay, and the feeder is refused as split."""
    neighbours = defaultdict(set)
    for link in links:
        neighbours[link["from"]].add(link["to"])
        neighbours[link["to"]].add(link["from"])
    fed = {slack}
    waiting = [slack]
    while waiting:
        beyond = neighbours[waiting.pop()] - fed
        fed |= beyond
        waiting += beyond
    spares = [bus for bus in buses if bus["name"] not in fed]
    if any(bus["load_kw"] or bus["load_kvar"] for bus in spares):
        return {bus["name"] for bus in buses}
    if spares:
        notes.append(f"buses without supply or load are left out: {listed([bus['name'] for bus in spares])}")
    return fed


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
    for n, bus in tables["bus"].items():
        if bus["vn_kv"] != base_kv:
            buses[n]["base_kv"] = bus["vn_kv"]
    for table, sign in DRAWING.items():
        rows = [row for row in tables[table].values() if row["bus"] in buses]
        for row in rows:
            bus_kv = tables["bus"][row["bus"]]["vn_kv"]
            scale = row["step"] * (bus_kv / (row["vn_kv"] or bus_kv)) ** 2 if table == "shunt" else row["scaling"]
            phases = ("_a", "_b", "_c") if table.startswith("asymmetric") else ("",)
            for ours, theirs in (("load_kw", "p{}_mw"), ("load_kvar", "q{}_mvar")):
                buses[row["bus"]][ours] += sign * 1_000 * scale * sum(row[theirs.format(one)] for one in phases)
        if rows and table != "load":
            notes.append(f"{len(rows)} of {table} are counted into their buses' loads, at rated voltage")
        if rows and table.startswith("asymmetric"):
            notes.append(f"the phases of {table} are added up; one phase's voltage may be worse than the feeder's")
        if any(share for row in rows for key, share in row.items() if key.startswith("const_")):
            notes.append("loads that depend on the voltage are taken as constant power")
    return list(buses.values())
