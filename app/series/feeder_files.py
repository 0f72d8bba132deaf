"""A feeder from its files: a table of lines with a table of loads, or a pandapower network."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from app.series.feeder import Feeder, FeederTerms, checked_feeder
from app.series.feeder_pandapower import feeder_from_pandapower
from app.series.numbers import DecimalMark
from app.series.records import Record, Records, read_records
from app.series.sheets import read_sheet
from solvers.errors import InvalidInput, Problem, invalid

LINE_COLUMNS = {
    "from": ["from_bus"],
    "to": ["to_bus"],
    "r_ohm": [],
    "x_ohm": [],
    "limit_kw": [],
    "limit_a": [],
    "in_service": [],
}
LOAD_COLUMNS = {"bus": [], "load_kw": ["p_kw"], "load_kvar": ["q_kvar"], "compensation_kvar": [], "member": []}


def feeder_from_tables(lines: bytes, loads: bytes, terms: FeederTerms, decimal: DecimalMark | None = None) -> Feeder:
    notes: list[str] = []
    with _in_file("lines"):
        table = _read("lines", lines, LINE_COLUMNS, ["from", "to", "r_ohm", "x_ohm"], decimal, notes)
        live = [_line(row) for row in table.records if "in_service" not in table.columns or row.flag("in_service")]
    if out := len(table.records) - len(live):
        notes.append(f"lines: {out} out of service, and left out")
    with _in_file("loads"):
        buses = _buses(_read("loads", loads, LOAD_COLUMNS, ["bus", "load_kw"], decimal, notes))
    if unloaded := list({line[end]: None for line in live for end in ("from", "to") if line[end] not in buses}):
        notes.append(f"loads: {len(unloaded)} buses are not listed, and have no load")
    found = {"buses": [*buses.values(), *({"name": name} for name in unloaded)], "lines": live}
    return checked_feeder(found, terms, notes)


def _read(
    name: str,
    content: bytes,
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str],
    decimal: DecimalMark | None,
    notes: list[str],
) -> Records:
    sheet = read_sheet(content)
    table = read_records(sheet, columns, required, decimal)
    notes.append(f"{name}: {len(table.records)} rows of {sheet.format}")
    notes += [f"{name}: the column '{heading}' is not known, and was left out" for heading in table.ignored]
    return table


def _line(row: Record) -> dict[str, Any]:
    impedance = {column: row.number(column) for column in ("r_ohm", "x_ohm")}
    return {"from": _bus(row, "from"), "to": _bus(row, "to"), **impedance, **row.numbers("limit_kw", "limit_a")}


def _buses(table: Records) -> dict[str, dict[str, Any]]:
    buses: dict[str, dict[str, Any]] = {}
    for row in table.records:
        if (name := _bus(row, "bus")) in buses:
            row.refuse("bus", "is listed twice")
        loads: dict[str, float] = {
            column: row.number(column) for column in ("load_kw", "load_kvar") if column in table.columns
        }
        buses[name] = {"name": name, **loads, **row.numbers("compensation_kvar")}
        if member := row.cells.get("member"):
            buses[name]["member"] = member
    return buses


def _bus(row: Record, column: str) -> str:
    """Programs that hold every number as a float write bus 7 as 7.0."""
    name = row.text(column)
    whole, _, rest = name.partition(row.mark)
    return whole if whole.isdecimal() and rest == "0" else name


@contextmanager
def _in_file(name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(*(Problem(f"{name}, {p.field}", p.cause) for p in error.problems)) from None


def import_feeder(file: bytes, loads: bytes | None, terms: FeederTerms, decimal: DecimalMark | None = None) -> Feeder:
    """`file` is a table of lines where there are `loads`, and a pandapower network where there are none."""
    if loads is not None:
        return feeder_from_tables(file, loads, terms, decimal)
    if b"{" not in file[:100]:
        raise invalid("loads", "is required beside a table of lines")
    return feeder_from_pandapower(file, terms)
