"""A column's numbers, in the market's unit. A missing value is NaN here, and never zero."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.series import running_totals
from app.series.flags import flags_of
from app.series.numbers import DecimalMark, decimal_mark, read_number
from app.series.options import Quantity, SeriesOptions
from app.series.stamps import split_stamps
from app.series.table import Table
from app.series.units import EXAMPLES, PRICE_CEILING, Unit, currency_in, split_unit, unit_in
from solvers.errors import invalid, printable
from solvers.horizon import Floats

LARGEST_VALUE = 1e12
FEWEST_DAYS = 7
"""A day's prices per MWh can stay as low as prices per kWh. A week's do not."""
_MISSING = re.compile(r"[-\u2013\u2014?.*]*|#?n[/.]?[aev]\.?|nan|null|none|missing|k\.? ?a\.?|#[\w/]+[!?]", re.I)
_UNIT_COLUMN = re.compile(r"unit|einheit|eenheid|uom|^block$", re.I)
_SENTINELS = [-9999, -9900, -99999]


@dataclass(frozen=True)
class Values:
    numbers: Floats
    unit: Unit
    mark: DecimalMark
    currency: str | None


def read_values(
    table: Table, place: int, quantity: Quantity, options: SeriesOptions, commas: bool, notes: list[str]
) -> Values:
    cells = table.column(place)
    heading = table.headings[place]
    if any(split_unit(cell)[1] for cell in cells[:: len(cells) // 30 + 1]):
        cells, typed = map(list, zip(*map(split_unit, cells), strict=True))
        if len(beside_numbers := set(typed) - {""}) > 1:
            raise invalid("column", f"its cells are in several units: {', '.join(sorted(beside_numbers)[:5])}")
        stated_unit = unit_in(heading)
        heading = f"{heading} {beside_numbers.pop()}"
        if stated_unit and stated_unit != unit_in(heading) and not options.unit:
            raise invalid("unit", "the heading and the cells name different units; set unit")
    mark = options.decimal or _mark(table, cells, commas)
    numbers = _numbers(cells, table.lines, mark)
    if options.blank == "zero" and (blank := np.isnan(numbers) & [not cell.strip() for cell in cells]).any():
        notes.append(f"Empty cells are read as 0: {blank.sum():,}.")
        numbers[blank] = 0
    _apply_flags(table, place, numbers, notes)
    if quantity != "price" and (marked := np.isin(numbers, _SENTINELS)).any():
        notes.append(f"{numbers[marked][0]:g} is taken to mark a missing value.")
        numbers[marked] = np.nan
    if np.isnan(numbers).all():
        raise invalid("column", f"'{printable(heading)}' holds no values")
    texts = [set(table.column(n)) for n, kind in enumerate(table.kinds) if kind == "text"]
    beside = [text for column in texts if len(column) < 10 for text in sorted(column) if len(text) < 12]
    titles = [table.above(place), *(" ".join(row) for row in table.titles)]
    currency = None
    if quantity == "price":
        currency = next(filter(None, map(currency_in, [options.unit or "", heading, *beside, *titles])), None)
        if len({code for text in beside if (code := currency_in(text))}) > 1 and not currency_in(heading):
            raise invalid("rows", "the rows are in several currencies; set rows to one of them")
    if options.unit:
        unit = unit_in(options.unit)
        unit = unit_in(f"per {options.unit}") if quantity == "price" and unit and not unit.fits(quantity) else unit
    elif by_row := _units_by_row(table, place, quantity):
        unit = next(filter(None, by_row))
        numbers = numbers * [own.factor / unit.factor if own else 1 for own in by_row]
        if any(not own and not math.isnan(number) for own, number in zip(by_row, numbers, strict=True)):
            raise invalid("unit", "some rows have a value and no unit; set unit")
    else:
        stated = {unit for unit in map(unit_in, titles[1:]) if unit and unit.fits(quantity)}
        unit = unit_in(heading) or unit_in(titles[0]) or (stated.pop() if len(stated) == 1 else None)
        unit = unit or _by_size(numbers, quantity, currency, _days_in(table), notes)
    if unit and unit.measures == "volume" and quantity in ("kw", "kwh"):
        unit = _as_energy(unit, options.calorific_value)
    elif options.calorific_value and unit:
        raise invalid("calorific_value", f"is for gas by volume, and the values are in {unit.name}")
    if not unit or not unit.fits(quantity):
        said = printable(options.unit or heading or f"#{place + 1}")
        cause = f"is in {unit.name}, which cannot be read as {quantity}" if unit else "names no known unit"
        raise invalid("unit", f"'{said}' {cause}; set unit, such as {EXAMPLES.get(quantity, 'W, kW, Wh or kWh')}")
    if options.running_total and not (unit.summed and unit.measures == "load"):
        raise invalid("running_total", f"is for energy, and the values are in {unit.name}")
    if unit.summed and unit.measures == "load" and options.running_total is None:
        running_totals.refuse_if_one(numbers, heading)
    return Values((numbers - unit.zero) * unit.factor, unit, mark, currency)


def added_up(columns: Sequence[Values], options: SeriesOptions, notes: list[str]) -> Values:
    """A blank in one column is 0 only where the columns take turns, as the registers of two tariffs do."""
    first = columns[0]
    if len(columns) == 1:
        return first
    if first.unit.measures not in ("load", "price") or len({(one.unit.summed, one.currency) for one in columns}) > 1:
        raise invalid("column", "names columns that cannot be added up: only like energies, powers or prices can")
    numbers = np.array([one.numbers for one in columns])
    blank = np.isnan(numbers)
    some = ~blank.all(axis=0)
    take_turns = blank[:, some].any(axis=1).all() and 5 * (~blank.any(axis=0)).sum() < some.sum()
    if take_turns and not options.running_total:
        notes.append("The columns take turns, so a blank beside a value is read as 0.")
        return replace(first, numbers=np.where(some, np.nansum(numbers, axis=0), np.nan))
    return replace(first, numbers=numbers.sum(axis=0))


def _apply_flags(table: Table, place: int, numbers: Floats, notes: list[str]) -> None:
    missing, estimated = (marks & ~np.isnan(numbers) for marks in flags_of(table, place))
    if missing.any():
        notes.append(f"Values that the file flags as missing or invalid are left out: {missing.sum():,}.")
        numbers[missing] = np.nan
    if estimated.any():
        notes.append(
            f"Values that the file flags as estimates are read: {estimated.sum():,}. A later file may correct them."
        )


def _as_energy(volume: Unit, kwh_per_m3: float | None) -> Unit:
    if kwh_per_m3 is None:
        cause = f"the values are in {volume.name}; for gas, set calorific_value to the kWh in one m3, as on the bill"
        raise invalid("calorific_value", cause)
    return Unit(f"{volume.name} at {kwh_per_m3:g} kWh per m3", "load", volume.factor * kwh_per_m3, summed=True)


def _unit_in_cell(text: str, heading: str) -> Unit | None:
    """In a longer text, only a unit in brackets counts."""
    if len(text) < 12 or _UNIT_COLUMN.search(heading):
        return unit_in(text)
    return unit_in(" ".join(re.findall(r"[(\[][^()\[\]]*[)\]]", text[:300])))


def _days_in(table: Table) -> int:
    dates = table.column(table.kinds.index("date")) if "date" in table.kinds else []
    return len({re.split(r"[ T]", date)[0] for date in split_stamps(dates)[0]}) if dates else 0


def is_blank(cells: Sequence[str]) -> bool:
    return all(_MISSING.fullmatch(cell.strip()) for cell in cells)


def _mark(table: Table, cells: list[str], commas: bool) -> DecimalMark:
    distinct = cells[:: len(cells) // 200 + 1]
    numeric = [n for n, kind in enumerate(table.kinds) if kind == "number"]
    others = (row[n] for row in table.rows[:100] for n in numeric)
    return decimal_mark(
        (cell for part in (distinct, cells, others) for cell in part if "," in cell or "." in cell), commas
    )


def _numbers(cells: list[str], lines: Sequence[int], mark: DecimalMark) -> Floats:
    joined = "\n".join(cells)
    if joined.isascii() and not joined.encode().translate(None, f"0123456789-e\n{mark}".encode()):
        try:
            plain = cells if mark == "." else joined.replace(",", ".").split("\n")
            numbers = np.fromiter(map(float, [cell or "nan" for cell in plain] if "" in plain else plain), np.float64)
            if len(numbers) == len(cells) and not (np.abs(numbers) > LARGEST_VALUE).any():
                return numbers
        except ValueError:
            pass  # A dash, perhaps: the careful way below knows what to do with it.
    known = {}
    for cell in dict.fromkeys(cells):
        number = read_number(cell, mark)
        if number is None:
            number = math.nan if _MISSING.fullmatch(cell.strip()) else None
        if number is None or abs(number) > LARGEST_VALUE:
            cause = f"is no number with the decimal mark '{mark}'" if number is None else "is too large"
            raise invalid(f"line {lines[cells.index(cell)]}", f"'{printable(cell, 60)}' {cause}")
        known[cell] = number
    return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))


def _units_by_row(table: Table, place: int, quantity: Quantity) -> list[Unit | None]:
    """From the nearest column of units, where the heading has none."""
    if unit_in(table.headings[place]):
        return []
    for n in sorted((n for n, kind in enumerate(table.kinds) if kind == "text"), key=lambda n: abs(n - place - 0.5)):
        if len(texts := set(cells := table.column(n))) > 10:
            continue
        units = {text: _unit_in_cell(text, table.headings[n]) for text in texts}
        found = [unit for unit in units.values() if unit]
        if any(
            unit.fits(quantity) or (unit.measures != "temperature" and _UNIT_COLUMN.search(table.headings[n]))
            for unit in found
        ):
            if len({(unit.measures, unit.summed, unit.zero) for unit in found}) > 1:
                raise invalid("rows", "the rows are in units of different kinds; set rows to one of them")
            return [units[cell] for cell in cells]
    return []


def _by_size(numbers: Floats, quantity: Quantity, currency: str | None, days: int, notes: list[str]) -> Unit | None:
    largest = float(np.nanmax(np.abs(numbers)))
    name = ""
    if ceiling := PRICE_CEILING.get(currency or ""):
        name = "per MWh" if largest > ceiling else "per kWh" if largest <= ceiling / 10 and days >= FEWEST_DAYS else ""
        if not name:
            cause = "the file names no unit, and prices this low may be per kWh or those of a cheap day per MWh"
            raise invalid("unit", f"{cause}; set unit, such as {EXAMPLES['price']}")
    elif quantity == "irradiance" and 5 < largest < 1500:
        name = "W/m2"
    if name:
        notes.append(f"The file names no unit. Values that reach {largest:g} are taken to be {name}; set unit if not.")
    return unit_in(name)
