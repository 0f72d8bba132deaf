"""Which columns and which rows hold the series."""

import re
from collections import Counter

from app.series.asking import ask, column_choices, row_choices
from app.series.options import COLUMN_JOINER, Flow, Quantity, SeriesOptions
from app.series.table import Table
from app.series.units import currency_in, unit_in
from app.series.words import REACTIVE, direction_in, is_label, matching, plain_words
from solvers.errors import invalid, printable

MOST_ROW_KINDS = 200
FEW_TEXTS = 12
_NAMES = {
    "price": "pri[cjx]|preis|lb?mp",
    "temperature": "temp|dry.?bulb",
    "irradiance": r"ghi|global|shortwave|g\(h\)",
}
_SEQUENCE = re.compile(r"\bsequen[cz]")
_LATER_SEQUENCE = re.compile(r"(sequen[cz]e? ?)?0*([2-9]|[1-9]\d+)")


def choose_columns(
    table: Table, quantity: Quantity, options: SeriesOptions, flow: Flow | None, notes: list[str]
) -> tuple[list[int], str | None]:
    """The places of the columns to add up, and the option's text if it names none and so may name a kind of row."""
    if "number" not in table.kinds:
        raise invalid("file", "has no column of numbers")
    text = options.column
    parts = [text] if not text or _named(table, text) else text.split(COLUMN_JOINER)
    found = [_choose_column(table, quantity, part, options, flow, notes) for part in parts]
    places = [place for place, _ in found]
    if len(parts) == 1:
        return places, found[0][1]
    if unknown := [part for _, part in found if part]:
        raise _ask_for_column(table, quantity, f"no heading holds '{printable(unknown[0])}'")
    if len(set(places)) < len(places):
        raise invalid("column", "names one column twice")
    if len({tuple(table.time_columns(place)) for place in places}) > 1:
        raise invalid("column", "names columns that have different times, so they cannot be added up")
    return places, None


def _named(table: Table, text: str) -> list[int]:
    numeric = {n: table.headings[n] for n, kind in enumerate(table.kinds) if kind == "number"}
    others = {n: table.headings[n] for n, kind in enumerate(table.kinds) if kind in ("empty", "text")}
    if place := re.fullmatch(r"#(\d{1,3})", text):
        return [n for n in numeric if n + 1 == int(place[1])]
    named = matching(text, numeric | others)
    named = [n for n in named if n in numeric] or [n for n in named if unit_in(others[n])] or matching(text, numeric)
    return named or matching(text, {n: table.above(table.time_columns(n)[0]) + table.above(n) for n in numeric})


def _choose_column(
    table: Table, quantity: Quantity, text: str | None, options: SeriesOptions, flow: Flow | None, notes: list[str]
) -> tuple[int, str | None]:
    named = _named(table, text) if text else []
    places = named or [n for n, kind in enumerate(table.kinds) if kind == "number"]
    volumes = [n for n in places if (unit := unit_in(table.headings[n])) and unit.measures == "volume"]
    places = volumes if volumes and options.calorific_value else _likely(table, places, quantity, by_name=not named)
    if flow and all(direction_in(table.headings[n]) for n in places):
        places = [n for n in places if direction_in(table.headings[n]) == flow] or places
    if len(places) > 1 and _are_alike(table, places):
        filled = {n: sum(map(bool, table.column(table.time_columns(n)[0]))) for n in places}
        places = [n for n in places if filled[n] == max(filled.values())]
        notes.append("Of the tables that stand side by side, the one with the most rows is read.")
    if len(places) > 1:
        cause = f"no heading holds '{printable(text)}'" if text and not named else "several columns may hold the values"
        raise _ask_for_column(table, quantity, cause)
    return places[0], None if named else text


def _are_alike(table: Table, places: list[int]) -> bool:
    """Columns of one table differ by the cells above them too. Tables side by side go by their headings alone."""
    if table.time_columns(places[0]) == table.time_columns(places[-1]):
        return len({table.full_heading(n) for n in places}) == 1
    return len({table.headings[n] for n in places}) == 1


def _ask_for_column(table: Table, quantity: Quantity, cause: str) -> Exception:
    """Offers every column of numbers, the likely ones first."""
    numeric = [n for n, kind in enumerate(table.kinds) if kind == "number"]
    likely = _likely(table, numeric, quantity, by_name=False)
    choices = column_choices(table, [*likely, *(n for n in numeric if n not in likely)])
    return ask("column", cause, choices, table)


def _likely(table: Table, places: list[int], quantity: Quantity, by_name: bool) -> list[int]:
    units = {n: unit_in(table.headings[n]) for n in places}
    fitting = [n for n, unit in units.items() if unit and unit.fits(quantity)]
    bare = [n for n, unit in units.items() if not unit and not is_label(table.headings[n])]
    places = fitting or bare or places
    if by_name and quantity in _NAMES and not (fitting and quantity == "price"):
        money = [n for n in places if quantity == "price" and currency_in(table.headings[n])]
        return [
            n for n in places if re.search(_NAMES[quantity], plain_words(table.headings[n])) or n in money
        ] or places
    return places


def choose_rows(
    table: Table, places: list[int], text: str | None, field: str, flow: Flow | None, notes: list[str]
) -> tuple[Table, list[str], list[str]]:
    """The rows of one kind, the labels that were read, and the labels that were left out."""
    place = places[0]
    times = table.time_columns(place)
    if not all(table.column(times[0])):
        table = table.keep([bool(row[times[0]] or any(row[n] for n in places)) for row in table.rows])
    if not (text and _SEQUENCE.search(plain_words(text))):
        table = _main_auction(table, notes)
    labels = _labels(table, place, times, bool(text))
    kinds = {label: label for label in labels}
    if not text and len(kinds) < 2:
        return table, [], []
    chosen = matching(text, kinds) if text else _flowing(list(kinds), flow, notes)
    wanted = set(chosen)
    kept = table.keep([label in wanted for label in labels])
    if text and not chosen:
        numeric = [n for n, kind in enumerate(table.kinds) if kind == "number" and field == "column"]
        choices = [*column_choices(table, numeric), *row_choices(table, place, labels, field)]
        raise ask(field, f"no heading or kind of row holds '{printable(text)}'", choices, table)
    if not chosen or (len(chosen) > 1 and _has_rows_side_by_side(kept, place, times)):
        cause = "the file has several kinds of row"
        raise ask(field, cause, row_choices(table, place, labels, field), table)
    left = [printable(kind) for kind in kinds if kind not in wanted]
    return kept, [printable(kind) for kind in chosen], left[:MOST_ROW_KINDS]


def _flowing(kinds: list[str], flow: Flow | None, notes: list[str]) -> list[str]:
    """The kinds of row that flow the wanted way, if all the others flow another."""
    directions = {kind: direction_in(kind) for kind in kinds if not REACTIVE.search(plain_words(kind))}
    if None in directions.values():
        return []
    if flow is None:
        notes.append("The rows of energy taken are read, not those of energy fed in; set rows to read the others.")
    return [kind for kind, direction in directions.items() if direction == (flow or "taken")]


def _has_rows_side_by_side(table: Table, place: int, times: list[int]) -> bool:
    """Day and night registers take turns. Two meters' rows do not."""
    stamps = Counter(tuple(row[n] for n in times) for row in table.rows if row[place])
    return stamps.total() > 1.25 * len(stamps)


def _main_auction(table: Table, notes: list[str]) -> Table:
    """An exchange lists later auctions for the same day under a higher sequence. They never fill a gap in the first."""
    for n, heading in enumerate(table.headings):
        if _SEQUENCE.search(plain_words(heading)) and len(texts := set(table.column(n))) <= FEW_TEXTS:
            later = {text for text in texts if _LATER_SEQUENCE.fullmatch(plain_words(text))}
            numbers = sorted(re.sub(r"\D", "", text) for text in later)
            if later and later != texts:
                notes.append(f"The main auction is read, and not Sequence {', '.join(numbers)}; set rows to read that.")
                return table.keep([cell not in later for cell in table.column(n)])
            if later:
                notes.append(f"The file has only Sequence {', '.join(numbers)}, which is not the main auction.")
    return table


def _labels(table: Table, place: int, times: list[int], asked: bool) -> list[str]:
    """For each row, the cells that tell it from others of the same time, or that say which way its energy flows."""
    columns = [
        n
        for n, kind in enumerate(table.kinds)
        if n != place and (kind == "text" or (kind == "number" and is_label(table.headings[n])))
    ]
    if not columns:
        return [""] * len(table.lines) * asked
    keys: list[object] = list(zip(*map(table.column, times), strict=True))
    distinct = len(set(keys))
    telling = []
    varied = {n: texts for n in columns if 1 < len(texts := set(table.column(n))) <= MOST_ROW_KINDS}
    ways = [n for n, texts in varied.items() if len({direction_in(text) for text in texts} - {None}) > 1]
    for n in [*ways[:1], *sorted(varied, key=lambda n: -len(varied[n]))[:8]]:
        # A repeated hour alone doubles only a few times.
        if distinct > 0.9 * len(keys) and n not in ways:
            break
        longer: list[object] = list(zip(keys, table.column(n), strict=True))
        if (count := len(set(longer))) > 1.1 * distinct or (n in ways[:1] and n not in telling):
            keys = longer
            distinct = count
            telling.append(n)
    telling = sorted(telling) or (columns if asked else [])
    return [" ".join(cells).strip() for cells in zip(*map(table.column, telling), strict=True)]


def stated_flow(table: Table, place: int) -> tuple[str, str] | None:
    """The direction that the chosen rows, or else the heading, name, with the words that name it."""
    for n, kind in enumerate(table.kinds):
        if kind == "text" and len(texts := set(table.column(n)) - {""}) <= FEW_TEXTS:
            directions = {direction_in(text) for text in texts}
            if len(directions) == 1 and (direction := directions.pop()):
                return direction, min(texts)
    direction = direction_in(table.headings[place])
    return (direction, table.headings[place]) if direction else None


def has_both_flows(table: Table, options: SeriesOptions) -> bool:
    """Whether energy taken and energy given stand apart, in columns or in rows, and nothing chooses between them."""
    headings = [heading for heading, kind in zip(table.headings, table.kinds, strict=True) if kind == "number"]
    in_rows = [
        texts
        for n, kind in enumerate(table.kinds)
        if kind == "text" and len(texts := set(table.column(n))) <= FEW_TEXTS
    ]
    apart = [*([] if options.column else [headings]), *([] if options.rows else in_rows)]
    return any({"taken", "given"} <= (ways := set(map(direction_in, texts))) and "net" not in ways for texts in apart)
