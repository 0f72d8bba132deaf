"""What a caller can say about a file, and what the reader says back."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.core.views import View
from solvers.fields import Model

Quantity = Literal["price", "kw", "kwh", "temperature", "irradiance"]
"""Per kWh, mean kW, kWh in the slot, degrees C, kW/m2."""
Flow = Literal["taken", "given", "net"]
COLUMN_JOINER = " + "
Text = Annotated[str, Field(max_length=200)]
FIRST_YEAR = 1950
LAST_YEAR = 2150


@dataclass(frozen=True)
class FileLimits:
    size_bytes: int
    lines: int
    separators: int
    columns: int


ONE_SERIES = FileLimits(16 * 2**20, 1_000_000, 5_000_000, 500)
MANY_METERS = FileLimits(96 * 2**20, 2_500_000, 12_000_000, 10_000)


class SeriesOptions(Model):
    """Each settles one thing that a file may leave open."""

    column: Annotated[str, Field(max_length=1_000)] | None = None
    """Part of the heading of the values, their position as in #3, or a kind of row. "Low + Normal" adds two up."""
    rows: Text | None = None
    """The kind of row to read, where each time has several: a register, a meter or a price area."""
    unit: Text | None = None
    """The unit of the file's values, such as W, kWh, EUR/MWh, ct/kWh, F or W/m2."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time marks the start or the end of its interval."""
    file_timezone: Text | None = None
    """The clock of times that have no offset, such as Europe/Vienna or UTC-05:00."""
    step_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """The length of a row's interval, where the file gives no ends."""
    year: Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)] | None = None
    """The year for dates that have none, or onto which a typical year is laid."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: Text | None = None
    """The encoding of a text file, such as cp1250."""
    sheet: Text | None = None
    """The sheet of a workbook, or the list of a JSON file."""
    running_total: Annotated[bool, Field(strict=False)] | None = None
    """True reads the differences of a meter's running total. False says that values which only grow are not one."""
    blank: Literal["missing", "zero"] | None = None
    """What an empty cell stands for. By default, a missing value."""
    calorific_value: Annotated[float, Field(gt=0, le=100)] | None = None
    """For gas by volume: the kWh in a cubic metre, with any volume correction. The bill has it."""


class Gap(View):
    start: datetime
    end: datetime


class SeriesReport(View):
    """How a file was read. Times are on the market's clock."""

    format: str
    column: str
    row_kinds: list[str]
    """The kinds of row that were read, where the file has several."""
    other_row_kinds: list[str]
    """Those that were left out."""
    unit: str
    decimal: str
    stamps: Literal["start", "end"]
    file_timezone: str
    step_minutes: float
    """The commonest length of a row's interval."""
    rows: int
    """Rows with a value."""
    empty_rows: int
    slots: int
    first: datetime
    """The start of the first slot."""
    last: datetime
    """The end of the last slot."""
    missing_slots: int
    gaps: list[Gap]
    """The first 20."""
    assumptions: list[str]
    """What the file does not state, and what was left out. Worth a look before the values are used."""
    sentences: list[str]
    """All of this in plain words, the assumptions too."""
