"""MSCONS, the EDIFACT message in which German and Austrian grid operators send load curves."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

from app.series.formats import plain
from app.series.options import FileLimits
from app.series.sheets import Sheet
from solvers.errors import invalid, printable

NAME = "EDIFACT MSCONS"
HEADINGS = ("start", "end", "metering point", "register", "value", "unit", "quality")
LARGEST_CHARACTERS = 16 * 2**20
MAX_PARTS = 4_000_000
_QUALITIES = {"20": plain.MISSING, "67": plain.ESTIMATED, "187": plain.ESTIMATED, "201": plain.ESTIMATED}
_QUALITIES |= {"99": plain.ESTIMATED, "ZZZ": plain.ESTIMATED, "Z18": plain.ESTIMATED}
_UNITS = {"KWH": "kWh", "KWT": "kW", "MWH": "MWh", "MAW": "MW", "MTQ": "m3", "K3": "kvarh", "KVR": "kvar"}
_SIDES = {"163": 0, "164": 1}


def read(text: str, limits: FileLimits) -> Sheet:
    if len(text) > LARGEST_CHARACTERS or sum(map(text.count, "+:'")) > MAX_PARTS:
        raise invalid(
            "file",
            f"is an EDIFACT file of more than {LARGEST_CHARACTERS // 2**20} MiB or {MAX_PARTS:,} parts; split it",
        )
    sheet = plain.table(NAME, HEADINGS, _rows(text), limits)
    if not all(row[0] and row[1] for row in sheet.rows):
        raise invalid(
            "file", "is MSCONS with a quantity that has no start and end (DTM 163 and 164), as no load curve has"
        )
    return sheet


def _segments(text: str) -> Iterator[tuple[str, list[list[str]]]]:
    """Each with its elements as lists, and empty ones after them so that any can be asked for."""
    from pydifact.exceptions import MissingImplementationWarning
    from pydifact.parser import Parser

    warnings.filterwarnings("ignore", category=MissingImplementationWarning)
    try:
        for segment in Parser().parse(text.strip()):
            elements: list[Any] = [*segment.elements, "", ""]
            yield segment.tag, [[*(one if isinstance(one, list) else [one]), "", ""] for one in elements]
    except Exception as error:
        # pydifact's errors have no common base.
        raise invalid("file", f"is damaged or cut-off EDIFACT: {printable(str(error), 120)}") from None


def _rows(text: str) -> Iterator[list[str]]:
    point = ""
    obis = ""
    row: list[str] | None = None
    is_whole = False
    for tag, (first, second, *_) in _segments(text):
        is_whole = tag in ("UNT", "UNE", "UNZ")
        if tag == "UNH" and second[0] != "MSCONS":
            raise invalid("file", f"is an EDIFACT {printable(second[0], 20)} message; only MSCONS is read")
        if tag == "LOC" and first[0] == "172":
            point = next(filter(None, second), "")
        elif tag == "PIA":
            obis = second[0]
        elif tag == "QTY":
            is_reactive = bool(re.match(r"1-\d+:[3-8]\.", obis))
            unit = _UNITS.get(first[2], first[2]) or _unit_of(obis, is_reactive)
            register = obis + " reactive" * is_reactive
            # Its times follow it, and are filled in then.
            row = ["", "", point, register, first[1].replace(",", "."), unit, _QUALITIES.get(first[0], "")]
            yield row
        elif tag == "DTM" and row and first[0] in _SIDES:
            row[_SIDES[first[0]]] = _stamp(first[1])
        if tag in ("UNH", "LOC", "LIN"):
            row = None
    if not is_whole:
        raise invalid("file", "is cut-off EDIFACT: its message does not end")


def _unit_of(obis: str, is_reactive: bool) -> str:
    """The German messages name no unit, since the register's code implies it."""
    if is_reactive:
        return "kvarh"
    return "kWh" if re.match(r"1-\d+:[12]\.(8|9|10|29)\.|7-\d+:99\.33\.", obis) else ""


def _stamp(text: str) -> str:
    found = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:00)?([-+]\d\d)?", text, re.A)
    if found is None:
        raise invalid("file", f"has the time '{printable(text, 30)}', where CCYYMMDDHHMM belongs")
    return f"{found[1]}-{found[2]}-{found[3]}T{found[4]}:{found[5]}{found[6] or ''}"
