"""Which column and which rows hold the series."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TypeVar

from app.series.options import Quantity
from app.series.table import Table
from app.series.units import currency_in, unit_in
from solvers.errors import invalid, printable

K = TypeVar("K")
MOST_ROW_KINDS = 200
LABEL = re.compile(r"\b(id|ean|no|nr|code|status|quality|qualitat|obis|sequence|index|flag|slot|meter)$|zahlpunkt|^#$")
_TAKEN = re.compile(r"\b(offtake|afname|prelevement|consumption|import|bezug|verbrauch)\b")
_GIVEN = re.compile(r"inject|export|einspeis|feed")
_NAMES = {"price": "pri[cjx]|preis", "temperature": "temp|dry.?bulb", "irradiance": "ghi|global"}


def matching(text: str, names: Mapping[K, str]) -> list[K]:
    """The closest matches: the whole name, the name without its unit, whole words, then any part."""
    wanted = plain_words(text)
    plain = {key: plain_words(name) for key, name in names.items()}
    word = re.escape(wanted)
    for pattern in (f"^{word}$", rf"^{word} ?[(\[]", rf"(?<!\w){word}(?!\w)", word):
        if found := [key for key, name in plain.items() if re.search(pattern, name)]:
            return found
    return []


def choose_column(table: Table, quantity: Quantity, text: str | None, notes: list[str]) -> tuple[int, str | None]:
    """The column's place, and `text` again if it names no column and so may name a kind of row."""
    numeric = {n: table.headings[n] for n, kind in enumerate(table.kinds) if kind == "number"}
    others = {n: table.headings[n] for n, kind in enumerate(table.kinds) if kind in ("empty", "text")}
    if not numeric:
        raise invalid("file", "has no column of numbers")
    named = []
    if text and (place := re.fullmatch(r"#(\d{1,3})", text)):
        named = [n for n in numeric if n + 1 == int(place[1])]
    elif text:
        named = matching(text, numeric | others)
        named = (
            [n for n in named if n in numeric] or [n for n in named if unit_in(others[n])] or matching(text, numeric)
        )
        named = named or matching(text, {n: table.above(table.time_columns(n)[0]) + table.above(n) for n in numeric})
    places = _likely(table, named or list(numeric), quantity, by_name=not named)
    if len(places) > 1 and len({table.headings[n] for n in places}) == 1:
        filled = {n: sum(map(bool, table.column(table.time_columns(n)[0]))) for n in places}
        places = [n for n in places if filled[n] == max(filled.values())]
        notes.append("Of the tables that stand side by side, the one with the most rows is read.")
    if len(places) > 1:
        listed = _listed(f"{table.headings[n]} (#{n + 1})" for n in places)
        cause = f"no heading holds '{printable(text)}'" if text and not named else "several columns may hold the values"
        raise invalid("column", f"{cause}; set column to part of one of {listed}")
    return places[0], None if named else text


def _likely(table: Table, places: list[int], quantity: Quantity, by_name: bool) -> list[int]:
    units = {n: unit_in(table.headings[n]) for n in places}
    plain = {n: plain_words(table.headings[n]) for n in places}
    fitting = [n for n, unit in units.items() if unit and unit.fits(quantity)]
    bare = [n for n, unit in units.items() if not unit and not LABEL.search(plain[n].replace("_", " "))]
    places = fitting or bare or places
    if by_name and quantity in _NAMES and not (fitting and quantity == "price"):
        money = [n for n in places if quantity == "price" and currency_in(table.headings[n])]
        return [n for n in places if re.search(_NAMES[quantity], plain[n]) or n in money] or places
    return places


def choose_rows(
    table: Table, place: int, text: str | None, field: str, notes: list[str]
) -> tuple[Table, list[str], list[str]]:
    """The rows of one kind, the labels that were read, and the labels that were left out."""
    times = table.time_columns(place)
    if not all(table.column(times[0])):
        table = table.keep([bool(row[times[0]] or row[place]) for row in table.rows])
    labels = _labels(table, place, times, bool(text))
    kinds = {label: label for label in labels}
    if text:
        chosen = matching(text, kinds)
        if not chosen:
            names = [*(h for h, k in zip(table.headings, table.kinds, strict=True) if k == "number"), *kinds]
            raise invalid(field, f"no heading or kind of row holds '{printable(text)}'; the file has {_listed(names)}")
    elif len(kinds) < 2:
        return table, [], []
    else:
        chosen = [kind for kind in kinds if _TAKEN.search(plain_words(kind))]
        if not chosen or not all(_GIVEN.search(plain_words(kind)) for kind in kinds if kind not in chosen):
            raise invalid("rows", f"each time has several rows; set rows to part of one of {_listed(kinds)}")
        notes.append("The rows of energy taken are read, not those of energy fed in; set rows to read the others.")
    wanted = set(chosen)
    left = [printable(kind) for kind in kinds if kind not in wanted]
    return (
        table.keep([label in wanted for label in labels]),
        [printable(kind) for kind in chosen],
        left[:MOST_ROW_KINDS],
    )


def _labels(table: Table, place: int, times: list[int], asked: bool) -> list[str]:
    """For each row, the cells that tell it from others of the same time."""
    columns = [
        n
        for n, kind in enumerate(table.kinds)
        if n != place
        and (kind == "text" or (kind == "number" and LABEL.search(plain_words(table.headings[n]).replace("_", " "))))
    ]
    if not columns:
        return []
    keys: list[object] = list(zip(*map(table.column, times), strict=True))
    distinct = len(set(keys))
    telling = []
    varied = {n: count for n in columns if 1 < (count := len(set(table.column(n)))) <= MOST_ROW_KINDS}
    for n in sorted(varied, key=lambda n: -varied[n])[:8]:
        # A repeated hour alone doubles only a few times.
        if distinct > 0.9 * len(keys):
            break
        longer: list[object] = list(zip(keys, table.column(n), strict=True))
        if (count := len(set(longer))) > 1.1 * distinct:
            keys = longer
            distinct = count
            telling.append(n)
    telling = sorted(telling) or (columns if asked else [])
    return [" ".join(cells).strip() for cells in zip(*map(table.column, telling), strict=True)]


def plain_words(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join("".join(letters).split())


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"'{printable(name, 90)}'" for name in list(names)[:30])
