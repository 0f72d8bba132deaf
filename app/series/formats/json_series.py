"""Time series in JSON, at any depth: lists of records or of pairs, lists side by side, or values under their times."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from app.series.asking import ask, plain_choices
from app.series.formats import plain
from app.series.options import FileLimits
from app.series.sheets import Sheet
from app.series.stamps import STAMP
from app.series.words import matching
from solvers.errors import invalid, printable

NAME = "JSON"
MAX_CONTAINERS = 500_000
MAX_DEPTH = 12
MAX_CONTEXT = 8
MUCH_LONGER = 4
Record = dict[str, str]
_UNIX = re.compile(r"([1-4]\d{9})(000)?(\.0+)?", re.A)
_TIME_KEY = re.compile(r"time|date|start|end|from|to$|until|epoch|unix|^ts?$|^dt$|^x$", re.I)
_SAYS_OF_VALUES = re.compile(r"unit|currency|area|zone|meter|direction|type|name|register|obis|uom|^(id|ean)$", re.I)
_BOOKKEEPING = re.compile(r"creat|updat|publish|issued|generat|modif", re.I)
_MEAN_OF_THE_STEP_BEFORE = re.compile(r"\w+_(radiation|irradiance)\b")


@dataclass
class _Found:
    """Lists whose records have the same fields."""

    name: str
    records: list[Record] = field(default_factory=list)


def read(text: str, wanted: str | None, limits: FileLimits, notes: list[str]) -> Sheet:
    if text.count("{") + text.count("[") > MAX_CONTAINERS or text.count(",") > limits.lines * 2:
        raise invalid(
            "file", f"is JSON with more than {MAX_CONTAINERS:,} objects or {limits.lines * 2:,} values; split it"
        )
    try:
        # Numbers stay as they are written.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=lambda _: None)
    except (ValueError, RecursionError) as error:
        raise invalid("file", f"is damaged or cut-off JSON: {printable(str(error), 120)}") from None
    if isinstance(document, dict) and "utc_offset_seconds" in document:
        _apply_open_meteo(document, notes)
    found: dict[frozenset[str], _Found] = {}
    cells = 0
    for name, records in _lists(document, "values", {}, 0):
        found.setdefault(frozenset(records[0]), _Found(name)).records += records
        if (cells := cells + len(records) * len(records[0])) > limits.separators:
            raise invalid("file", f"holds more than {limits.separators:,} values; split it")
    records = _chosen(list(found.values()), wanted, document)
    headings = list(dict.fromkeys(key for record in records for key in record))
    if len(headings) > limits.columns:
        raise invalid("file", f"has more than {limits.columns:,} fields")
    return plain.table(NAME, headings, ([record.get(key, "") for key in headings] for record in records), limits)


def _chosen(found: list[_Found], wanted: str | None, document: Any) -> list[Record]:
    if not found:
        said = [
            document[key]
            for key in ("reason", "message", "detail", "error")
            if isinstance(document, dict) and isinstance(document.get(key), str)
        ]
        raise invalid(
            "file", "is JSON with no list of times and values" + f": {printable(' '.join(said))}" * bool(said)
        )
    names = [one.name for one in found]
    named = [found[n] for n in matching(wanted, dict(enumerate(names)))] if wanted else found
    named.sort(key=lambda one: -len(one.records))
    if not named or (len(named) > 1 and len(named[0].records) < MUCH_LONGER * len(named[1].records)):
        raise ask("sheet", "the file has several lists", plain_choices("sheet", names))
    return named[0].records


def _lists(node: Any, name: str, context: Record, depth: int) -> Iterator[tuple[str, list[Record]]]:
    """Each record gets the name of its list, and what the objects around it say of its values."""
    if depth > MAX_DEPTH or not node or not isinstance(node, dict | list):
        return
    if isinstance(node, dict):
        context = dict(list((context | _said_of_values(node)).items())[-MAX_CONTEXT:])
    if records := _records(node):
        yield name, [{"list": name} | context | record for record in records]
        return
    for key, child in node.items() if isinstance(node, dict) else ((name, child) for child in node):
        if isinstance(child, dict) and isinstance(node, dict) and isinstance(units := node.get(f"{key}_units"), dict):
            child = {_with_unit(column, units.get(column)): values for column, values in child.items()}
        yield from _lists(child, key, context, depth + 1)


def _said_of_values(node: dict[str, Any]) -> Record:
    texts = {key: text[:100] for key, text in node.items() if isinstance(text, str) and _SAYS_OF_VALUES.search(key)}
    return {key: text for key, text in texts.items() if not STAMP.fullmatch(text) and _is_words(key, text)}


def _is_words(key: str, text: str) -> bool:
    """A number around a list would pass for a column of values, unless it names a meter."""
    return not re.fullmatch(r"[-+.\deE]+", text) or bool(re.search(r"(meter|ean|id)$", key, re.I))


def _with_unit(column: str, unit: Any) -> str:
    return f"{column} ({unit})" if isinstance(unit, str) and not _TIME_KEY.search(column) else column


def _records(node: dict[str, Any] | list[Any]) -> list[Record]:
    if isinstance(node, dict):
        if all(_time("time", key) for key in list(node)[:3]) and not any(
            isinstance(one, list) for one in node.values()
        ):
            return [
                _flat({"time": key, **(one if isinstance(one, dict) else {"value": one})}) for key, one in node.items()
            ]
        columns = {
            key: one
            for key, one in node.items()
            if isinstance(one, list) and one and not isinstance(one[0], dict | list)
        }
        length = next((len(one) for key, one in columns.items() if _time(key, one[0])), 0)
        if uneven := [key for key, one in columns.items() if length and len(one) != length and len(one) > length // 2]:
            raise invalid(
                "file", f"has {length} times, but {len(columns[uneven[0]])} values of '{printable(uneven[0])}'"
            )
        columns = {key: one for key, one in columns.items() if len(one) == length}
        return [_flat(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)] * (
            len(columns) > 1
        )
    if all(isinstance(one, list) and len(one) == 2 for one in node) and _time("time", node[0][0]):
        return [_flat({"time": time, "value": value}) for time, value in node]
    if all(isinstance(one, dict) for one in node) and not any(_holds_series(one) for one in node[0].values()):
        records = [_flat(one) for one in node]
        return records if any(STAMP.fullmatch(text) for text in records[0].values()) else []
    return []


def _holds_series(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 3


def _flat(record: dict[str, Any], prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 3:
            flat |= _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, dict | list):
            time = _time(key, value)
            if not (time and _BOOKKEEPING.search(key)):
                flat[prefix + key] = time or ("" if value is None else str(value))
    return flat


def _time(key: str, value: Any) -> str | None:
    if not isinstance(value, str) or len(value) < 8:
        return None
    if unix := _TIME_KEY.search(key) and _UNIX.fullmatch(value):
        return plain.stamp(int(unix[1]))
    return value if not value.replace(".", "", 1).isdigit() and STAMP.fullmatch(value[:100]) else None


def _apply_open_meteo(document: dict[str, Any], notes: list[str]) -> None:
    """Its times keep one offset through a clock change, and its radiation is the mean of the step before its time."""
    minutes = plain.whole_number(str(document["utc_offset_seconds"]), "utc_offset_seconds") // 60
    offset = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    for key in ("timezone", "timezone_abbreviation"):
        document.pop(key, None)
    for columns in (document.get(key) for key in ("hourly", "minutely_15")):
        if isinstance(columns, dict) and isinstance(times := columns.get("time"), list):
            columns["time"] = [f"{time}{offset}" if isinstance(time, str) and "T" in time else time for time in times]
            if shifted := [
                key for key, one in columns.items() if _MEAN_OF_THE_STEP_BEFORE.match(key) and isinstance(one, list)
            ]:
                columns |= {key: [*columns[key][1:], None] for key in shifted}
                notes.append("Open-Meteo gives radiation for the step before each time, and it is read so.")
