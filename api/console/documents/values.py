"""A document as a form's flat values, and back. A field is named by its path, as in config.devices[0].name."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import count, takewhile
from typing import Any

from api.console.documents import cells
from api.console.documents.shapes import Shape
from solvers.errors import InvalidInput, Problem, printable

PRESENT, AS_TEXT, NEW_KIND = "#", "#text", "#kind"
"""Endings of the names that hold no value of the document's own."""
MOST_ROWS_AS_FIELDS = 600
"""A longer table is one block of tab-separated text, which a browser and a form's limit on fields can bear."""


def joined(name: str, key: str) -> str:
    return f"{name}.{key}" if name else key


def write(shape: Shape, name: str, value: Any) -> Iterator[tuple[str, str]]:
    if shape.is_leaf:
        yield name, cells.written(shape, value)
        return
    if value is None and shape.is_optional_part:
        return
    yield name + PRESENT, "1"
    if shape.kind == "union":
        yield joined(name, "kind"), value["kind"]
        shape = shape.variants[value["kind"]]
    if shape.kind == "record":
        for member in shape.members:
            yield from write(member, joined(name, member.key), (value or {}).get(member.key))
    elif shape.is_table and len(value or ()) > MOST_ROWS_AS_FIELDS:
        yield name + AS_TEXT, _table_text(shape.item, value)
    else:
        pairs = shape.kind == "pairs"
        items = [{"name": key, "value": inner} for key, inner in (value or {}).items()] if pairs else value or ()
        for n, item in enumerate(items):
            yield from write(shape.item, f"{name}[{n}]", item)


def _table_text(row: Shape, rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(column.key for column in row.members)
    writer.writerows([cells.written(column, one.get(column.key)) for column in row.members] for one in rows)
    return text.getvalue()


class Typed:
    """A form's values, seen as a tree."""

    def __init__(self, values: dict[str, str]) -> None:
        self.values = values
        self._items = {name[: end.end()] for name in values if len(name) < 300 for end in re.finditer("]", name)}

    def items(self, name: str) -> list[str]:
        return list(takewhile(self._items.__contains__, (f"{name}[{n}]" for n in count())))

    def lacks(self, shape: Shape, name: str) -> bool:
        return shape.is_optional_part and name + PRESENT not in self.values

    def variant(self, shape: Shape, name: str) -> tuple[str, Shape]:
        kind = self.values.get(joined(name, "kind"), "")
        return kind, shape.variants.get(kind, Shape("record"))


class Reading:
    """One pass from the values to a document. It gathers every problem, and not only the first."""

    def __init__(self, values: dict[str, str]) -> None:
        self.typed = Typed(values)
        self.problems: list[Problem] = []

    def value(self, shape: Shape, name: str) -> Any:
        """None for what is left out."""
        if shape.is_leaf:
            return self._leaf(shape, name, self.typed.values.get(name, ""))
        if self.typed.lacks(shape, name):
            return None
        if shape.kind == "union":
            kind, variant = self.typed.variant(shape, name)
            return {"kind": kind, **self.value(variant, name)}
        if shape.kind == "record":
            found = ((member.key, self.value(member, joined(name, member.key))) for member in shape.members)
            return {key: value for key, value in found if value is not None}
        if shape.is_table and name + AS_TEXT in self.typed.values:
            return self._rows(shape.item, name)
        items = [self.value(shape.item, item) for item in self.typed.items(name)]
        if not (items or shape.required or shape.nullable):
            return None
        return self._by_name(name, items) if shape.kind == "pairs" else items

    def _leaf(self, shape: Shape, name: str, text: str) -> Any:
        try:
            return cells.read(shape, name, text) if text.strip() else None
        except InvalidInput as error:
            self.problems += error.problems
            return None

    def _by_name(self, name: str, pairs: list[dict[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for n, pair in enumerate(pairs):
            if missing := [key for key in ("name", "value") if key not in pair]:
                self.problems.append(Problem(f"{name}[{n}].{missing[0]}", "is required"))
            elif pair["name"] in found:
                self.problems.append(Problem(f"{name}[{n}].name", f"'{printable(pair['name'])}' is used twice"))
            else:
                found[pair["name"]] = pair["value"]
        return found

    def _rows(self, row: Shape, name: str) -> list[dict[str, Any]]:
        keys = [column.key for column in row.members]
        try:
            lines = list(csv.reader(self.typed.values[name + AS_TEXT].strip("\r\n").splitlines(), delimiter="\t"))
        except csv.Error as error:
            self.problems.append(Problem(name, f"cannot be read as a table: {error}"))
            return []
        if lines[:1] != [keys]:
            self.problems.append(Problem(name, f"must begin with the headings {', '.join(keys)}, parted by tabs"))
            return []
        rows = []
        for n, line in enumerate(lines[1:]):
            if len(line) != len(keys):
                self.problems.append(Problem(f"{name}[{n}]", f"has {len(line)} cells, and not {len(keys)}"))
            texts = zip(row.members, line, strict=False)
            found = ((column.key, self._leaf(column, f"{name}[{n}].{column.key}", text)) for column, text in texts)
            rows.append({key: value for key, value in found if value is not None})
        return rows


def remove(values: dict[str, str], name: str) -> None:
    """Takes out a part. After a list's item, the later ones move up."""
    for key in [key for key in values if key.startswith((f"{name}.", f"{name}[", name + PRESENT))]:
        del values[key]
    if item := re.fullmatch(r"(.*)\[(\d+)]", name):
        later = re.compile(rf"{re.escape(item[1])}\[(\d{{1,9}})](.*)")
        moving = [found for key in values if (found := later.fullmatch(key)) and int(found[1]) > int(item[2])]
        values.update({f"{item[1]}[{int(found[1]) - 1}]{found[2]}": values.pop(found[0]) for found in moving})
