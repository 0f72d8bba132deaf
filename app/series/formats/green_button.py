"""Green Button (ESPI), in which North American utilities give out meter readings."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from xml.etree.ElementTree import Element

from app.series.formats import plain
from app.series.formats.markup import text_of
from app.series.options import FileLimits
from app.series.sheets import Sheet
from solvers.errors import invalid

NAME = "Green Button XML"
HEADINGS = ("start", "end", "register", "value", "unit", "quality")
_UNITS = {"38": "W", "42": "m3", "72": "Wh", "73": "varh", "119": "ft3", "132": "Btu", "169": "therm"}
_FLOWS = {"1": "taken", "4": "net", "19": "given"}
_ESTIMATES = ("8", "9", "10", "11", "12")


def read(root: Element, limits: FileLimits) -> Sheet:
    return plain.table(NAME, HEADINGS, _rows(root), limits)


def _rows(root: Element) -> Iterator[list[str]]:
    entries = list(root.iter("entry")) or [root]
    types = {_link(entry, "self"): found for entry in entries if (found := entry.find(".//ReadingType")) is not None}
    # A meter reading links to its type and to its blocks.
    readings: dict[str, Element] = {}
    for entry in entries:
        if entry.find(".//MeterReading") is not None:
            related = [link.get("href", "") for link in entry.findall("link[@rel='related']")]
            own = next((types[href] for href in related if href in types), None)
            readings |= {href: own for href in related if own is not None}
    only_type = cache(lambda: _only_type(root))
    numbers: dict[str, int] = {}
    for entry in entries:
        if not (blocks := list(entry.iter("IntervalBlock"))):
            continue
        parent = _link(entry, "up") or _link(entry, "self").rpartition("/")[0]
        kind = readings[parent] if parent in readings else only_type()
        unit = _UNITS.get(code := text_of(kind, "uom"), f"unit {code}")
        power = plain.whole_number(text_of(kind, "powerOfTenMultiplier") or "0", "a power of ten")
        if abs(power) > 12:
            raise invalid("file", f"has the power of ten {power}, which no meter uses")
        flow = "reactive" if unit == "varh" else _FLOWS.get(text_of(kind, "flowDirection"), "")
        number = numbers.setdefault(parent if parent in readings else "", len(numbers) + 1)
        register = " ".join(filter(None, [f"register {number}", flow, f"({unit})"]))
        for reading in (reading for block in blocks for reading in block.iter("IntervalReading")):
            start = plain.whole_number(text_of(reading, "timePeriod/start"), "a start")
            length = plain.whole_number(
                text_of(reading, "timePeriod/duration") or text_of(kind, "intervalLength"), "a duration"
            )
            value = text_of(reading, "value")
            scaled = f"{Decimal(plain.whole_number(value, 'a value')).scaleb(power):f}" if value else ""
            quality = plain.ESTIMATED * (text_of(reading, "ReadingQuality/quality") in _ESTIMATES)
            yield [plain.stamp(start), plain.stamp(start + length), register, scaled, unit, quality]


def _link(entry: Element, relation: str) -> str:
    link = entry.find(f"link[@rel='{relation}']")
    return f"{id(entry)}" * (relation == "self") if link is None else link.get("href", "")


def _only_type(root: Element) -> Element:
    types = list(root.iter("ReadingType"))
    kinds = {tuple(text_of(one, field) for field in ("uom", "powerOfTenMultiplier", "flowDirection")) for one in types}
    if len(kinds) != 1:
        raise invalid(
            "file", "is Green Button XML that does not say which ReadingType, and so which unit, its values have"
        )
    return types[0]
