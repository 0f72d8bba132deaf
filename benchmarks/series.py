"""Reading a year of quarter-hours against pandas.read_csv, and refusing what is too large. All files are synthetic."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from app.series.reader import read_series
from benchmarks.harness import print_machine, print_table, timed
from solvers.errors import InvalidInput

YEAR_ROWS = 35_040
ZONE = "Europe/Vienna"
LAYOUTS = {
    "ISO, UTC": ("UTC", "time (UTC),kWh", "%Y-%m-%d %H:%M", ",", "."),
    "ISO with offsets": (ZONE, "time,kWh", "%Y-%m-%dT%H:%M%z", ",", "."),
    "Day first, wall clock, decimal comma": (ZONE, "Beginn;kWh", "%d.%m.%Y %H:%M", ";", ","),
}


def meter_file(layout: str, rows: int) -> bytes:
    zone, headings, form, separator, mark = LAYOUTS[layout]
    times = pd.date_range("2015-01-01", periods=rows, freq="15min", tz=zone).strftime(form)
    values = (f"{value:.3f}".replace(".", mark) for value in np.random.default_rng(0).gamma(2, 0.2, rows))
    return "\n".join([headings, *map(separator.join, zip(times, values, strict=True))]).encode()


def with_pandas(layout: str, content: bytes) -> Any:
    """Told the separator, the decimal mark and the date format, which is pandas at its quickest."""
    _, _, form, separator, mark = LAYOUTS[layout]
    if "%z" in form:
        frame = pd.read_csv(io.BytesIO(content))
        frame["time"] = pd.to_datetime(frame["time"], format="ISO8601", utc=True)
    else:
        frame = pd.read_csv(io.BytesIO(content), sep=separator, decimal=mark, parse_dates=[0], date_format=form)
    assert frame.dtypes.iloc[0].kind == "M"
    return frame


def least_ms(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """In turns, so that a busy moment of the machine falls on all alike."""
    seconds = [[timed(work).cpu_seconds for work in works] for _ in range(rounds)]
    return [1000 * min(column) for column in zip(*seconds, strict=True)]


def bomb() -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 200 * 2**20)
    return packed.getvalue()


def refuse(content: bytes) -> None:
    try:
        read_series(content, "kwh", ZONE, 15)
    except InvalidInput:
        return
    raise AssertionError("the file was read")


def main() -> None:
    print_machine()
    rows = []
    for layout in LAYOUTS:
        year, decade = meter_file(layout, YEAR_ROWS), meter_file(layout, 10 * YEAR_ROWS)
        ours, ours_long = (partial(read_series, content, "kwh", ZONE, 15) for content in (year, decade))
        assert np.allclose(list(ours().values.values()), with_pandas(layout, year)["kWh"])
        base, one, ten = least_ms(partial(with_pandas, layout, year), ours, ours_long)
        rows.append([layout, f"{base:.0f}", f"{one:.0f}", f"{one / base:.1f}", f"{ten:.0f}", f"{ten / one:.1f}"])
    header = ["Layout", "pandas, ms", "A year, ms", "Ratio (at most 5)", "Ten years, ms", "Growth (at most 12)"]
    print_table("Reading quarter-hours", header, rows)
    files = {
        "17 MiB of text": b"1" * 17 * 2**20,
        "A workbook that unpacks to 200 MiB": bomb(),
        "16 MiB of line breaks": b"time,kWh" + b"\n" * (2**24 - 8),
        "16 MiB of separators": b"time,kWh\n" + b"," * (2**24 - 9),
        "One row that lasts 45 years": b"from,to,kWh\n2000-01-01 00:00,2045-01-01 00:00,1",
    }
    refusals = [[name, f"{least_ms(partial(refuse, content), rounds=1)[0]:.1f}"] for name, content in files.items()]
    print_table("Refusals", ["File", "ms"], refusals)


if __name__ == "__main__":
    main()
