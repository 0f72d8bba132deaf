"""One small synthetic file for each rule."""

import io
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from math import isfinite

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from app.series.reader import SeriesOptions, read_series
from solvers.errors import InvalidInput

HOUR = timedelta(hours=1)
MIDNIGHT = datetime(2024, 1, 14, 23, tzinfo=UTC)


def read(text, quantity="kwh", minutes=60, zone="Europe/Berlin", **options):
    content = text if isinstance(text, bytes) else text.encode()
    return read_series(content, quantity, zone, minutes, SeriesOptions(**options))


def hourly(heading, *values):
    return "\n".join([f"start;{heading}", *(f"2024-01-15 {n:02}:00;{value}" for n, value in enumerate(values))])


def from_hour(first, values):
    return {first + n * HOUR: value for n, value in enumerate(values)}


LAYOUTS = [
    "time,kWh\n2024-01-15T00:00,1.5\n2024-01-15T01:00,2",
    "time,kWh\n2024-01-15T01:00,2\n2024-01-15T00:00,1.5",
    "time,kWh\n2024-01-14T23:00:00.000Z,1.5\n2024-01-15T00:00:00.000Z,2",
    "time,kWh\n2024-01-14T18:00-05:00,1.5\n2024-01-14T19:00-05:00,2",
    "start (UTC+2),kWh\n2024-01-15 01:00,1.5\n2024-01-15 02:00,2",
    "period_end,kWh\n2024-01-15 01:00,1.5\n2024-01-15 02:00,2",
    "Messzeitpunkt;Wh\n15.01.24 01:00;1.500,0\n15.01.24 02:00;2.000,0",
    "Zeit;Wh\n15.01.24 00:00;1\xa0500,000\n15.01.24 01:00;2\xa0000,000",
    "Datum;von;bis;kWh\n15.01.2024;00:00;01:00;1,5\n15.01.2024;01:00;02:00;2",
    "Datum;Zeit;kWh\n15.01.2024;00:00 - 01:00;1,5\n;01:00 - 02:00;2",
    "from,to,kWh\n2024-01-15 00:00,2024-01-15 00:59,1.5\n2024-01-15 01:00,2024-01-15 01:59,2",
    "Date,Time,kW\n1/15/2024,12:00 AM,1.5\n1/15/2024,1:00 AM,2",
    "kWh,Time,Date\n1.5,0:00,15-Jan-24\n2,1:00,15-Jan-24",
    "Year,Month,Day,Hour,kWh\n2024,1,15,0,1.5\n2024,1,15,1,2",
    "Date,Hour ending,kWh\n20240115,1,1.5\n20240115,2,2",
    "timestamp,kWh\n1705273200,1.5\n1705276800,2",
    "time,kWh\n45306,1.5\n45306.0416667,2",
    "Export\nPeriod;15.01.2024\n\nZeit;kWh\n15.01.2024 00:00;1,5\n\n15.01.2024 01:00;2\nSumme;3,5",
    "15.01.2024;Export\nZeit;Wert\n;kWh\n15.01.2024 00:00;1,5\n15.01.2024 01:00;2",
    "time;value\n2024-01-15 00:00;1,5 kWh\n2024-01-15 01:00;2 kWh",
    "Time zone: UTC\nstart,kWh\n2024-01-14 23:00,1.5\n2024-01-15 00:00,2",
    "start,tz,kWh\n2024-01-15 01:00,Europe/Helsinki,1.5\n2024-01-15 02:00,Europe/Helsinki,2",
    "time,note,kWh\n2024-01-15 00:00,read\0\0,1.5\n2024-01-15 01:00,read,2",
    "time,value,unit\n2024-01-15 00:00,1500,Wh\n2024-01-15 01:00,2,kWh",
    "time,zone,kWh\n2024-01-15 00:00,BZN|FI,1.5\n2024-01-15 01:00,BZN|FI,2",
    "time,kWh,Voltage (V)\n2024-01-15 00:00,1.5,230\n2024-01-15 01:00,2,231\n2024-01-15 01:00,2,231",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(text):
    """Two rows show their side only by their headings, so the others are told."""
    side = None if re.search("start|end|von|from|Mess| - ", text) else "start"
    assert read(text, stamps=side).values == from_hour(MIDNIGHT, [1.5, 2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    found = read(hourly("Preis [€/MWh]", "67,9", "-5").encode(encoding), "price")
    assert (found.values, found.currency) == (from_hour(MIDNIGHT, [0.0679, -0.005]), "EUR")


@pytest.mark.parametrize("apart", [False, True])
def test_a_workbook_with_real_dates(apart):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy hh:mm", "remove_timezone": True}) as book:
        sheet, clock = book.add_worksheet(), book.add_format({"num_format": "hh:mm"})
        sheet.write_row(0, 1, ["Synthetic readings"])
        sheet.write_row(2, 1, ["Date", "Time" * apart, "kWh"])
        for n, value in enumerate([1.125, 2, None, 4]):
            sheet.write_row(3 + n, 1, [datetime(2024, 1, 15, 0 if apart else n, tzinfo=UTC), None, value])
            sheet.write(3 + n, 2, n / 24 if apart else None, clock)
    assert read(content.getvalue(), stamps="start").values == from_hour(MIDNIGHT, [1.125, 2]) | {MIDNIGHT + 3 * HOUR: 4}


@pytest.mark.parametrize(
    ("heading", "quantity", "expected"),
    [
        ("W", "kw", 0.05),
        ("load_mw", "kw", 50_000),
        ("Wh", "kwh", 0.05),
        ("Verbrauch (K Wh)", "kwh", 50),
        ("Kilowatt hours", "kwh", 50),
        ("ct/kWh", "price", 0.5),
        ("Price (p/kWh)", "price", 0.5),
        ("price_eur_per_mwh", "price", 0.05),
        ("JPY/kWh", "price", 50),
        ("Air (°F)", "temperature", 10),
        ("temperature_c", "temperature", 50),
        ("GHI W/m²", "irradiance", 0.05),
    ],
)
def test_units(heading, quantity, expected):
    assert read(hourly(heading, 50, 50), quantity).values[MIDNIGHT] == expected


@pytest.mark.parametrize(
    ("heading", "quantity", "minutes", "expected"),
    [
        ("kWh", "kwh", 120, [4]),
        ("kWh", "kw", 120, [2]),
        ("kW", "kwh", 30, [0.5, 0.5, 1.5, 1.5, 4, 4]),
        ("kWh", "kwh", 90, [2.5, 9.5]),
        ("EUR/kWh", "price", 120, [2]),
    ],
)
def test_other_steps(heading, quantity, minutes, expected):
    assert list(read(hourly(heading, 1, 3, 8), quantity, minutes).values.values()) == expected


def test_slots_count_from_the_markets_midnight():
    assert read(hourly("kWh", 1, 2), zone="Asia/Kathmandu").values[datetime(2024, 1, 14, 18, 15, tzinfo=UTC)] == 1


def test_a_step_that_changes_within_the_file():
    quarters = [f"2024-01-16 {n // 4:02}:{n % 4 * 15:02};1" for n in range(96)]
    assert list(read("\n".join([hourly("kWh", *[1] * 24), *quarters])).values.values()) == [1] * 24 + [4] * 24


@pytest.mark.parametrize("blank", ["", "-", "n/a", "NaN", "#N/A", "-9999"])
def test_a_missing_value_is_never_zero(blank):
    found = read(hourly("kWh", 1, 1, blank, 1, 0, 0), minutes=120)
    assert found.values == {MIDNIGHT: 2, MIDNIGHT + 4 * HOUR: 0}
    assert [(gap.start.hour, gap.end.hour) for gap in found.report.gaps] == [(2, 4)]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("heading", "day", "hours"),
    [
        ("start", "2024-10-27", [0, 1, 2, 2, 3]),
        ("end", "2024-10-27", [1, 2, 2, 3, 4]),
        ("end", "2024-10-27", [1, 2, 3, 3, 4]),
        ("start", "2024-03-31", [0, 1, 3, 4]),
        ("end", "2024-03-31", [1, 2, 4, 5]),
        ("end", "2024-03-31", [1, 3, 4, 5]),
        ("Hour", "2024-10-27", range(1, 26)),
        ("Hour", "2024-03-31", range(1, 24)),
        ("Hour", "2024-03-31", [1, 2, *range(4, 25)]),
    ],
)
def test_clock_changes(heading, day, hours, newest_first):
    rows = [f"{day},{hour}{':00' * (heading != 'Hour')},{n}" for n, hour in enumerate(hours)]
    first = datetime.fromisoformat(f"{day}T00:00+0{2 if '-10-' in day else 1}:00")
    found = read("\n".join([f"Date,{heading},kWh", *(rows[::-1] if newest_first else rows)]))
    assert found.values == from_hour(first, range(len(rows)))


def test_a_repeated_hour_that_is_given_once_is_left_out():
    found = read(hourly("kWh", 1, 2, 3, 4, 5).replace("01-15", "10-27"))
    assert (list(found.values.values()), found.report.missing_slots) == ([1, 2, 4, 5], 2)


def test_daily_rows_follow_the_length_of_the_day():
    assert list(read("day,kWh\n2024-10-26,24\n2024-10-27,25\n2024-10-28,24").values.values()) == [1] * 73


def test_whole_days_reveal_end_stamps_and_the_order_of_dates():
    stamps = (datetime(2024, 2, 1, tzinfo=UTC) + n * HOUR for n in range(1, 49))
    found = read("time,kWh\n" + "\n".join(f"{stamp:%m/%d/%Y %H:%M},1" for stamp in stamps))
    assert (found.report.first.isoformat(), found.report.stamps) == ("2024-02-01T00:00:00+01:00", "end")


def test_the_longer_table_may_stand_on_the_right():
    stamps = [f"{MIDNIGHT + n * HOUR}" for n in range(400)]
    rows = [f"{stamp},9,{stamp},1" if n < 200 else f",,{stamp},1" for n, stamp in enumerate(stamps)]
    assert read("\n".join(["start,kWh,start,kWh", *rows])).values == from_hour(MIDNIGHT, [1] * 400)


def test_an_exact_heading_wins():
    assert read(hourly("Net load (kW);Load (kW)", "1;2", "1;2"), column="load").values[MIDNIGHT] == 2


@pytest.mark.parametrize(
    ("text", "option", "setting", "first"),
    [
        (hourly("A kWh;B kWh", "1;2", "1;2"), "column", "#3", 2),
        (hourly("value", 1000, 2), "unit", "Wh", 1),
        (hourly("kWh", *range(9000, 9012)), "running_total", True, 1),
        (hourly("kWh", "1,234", "2,345"), "decimal", ",", 1.234),
        (hourly("kWh", 1), "step_minutes", 60, 1),
        (hourly("kWh", 1, 2, 3).replace("01-15", "03-31"), "file_timezone", "UTC+01:00", 1),
        ("start,kWh\n01/02/2024 00:00,1\n01/02/2024 01:00,2", "date_order", "dmy", 1),
        ("start,kWh\n01/15 00:00,1\n01/15 01:00,2", "year", 2024, 1),
        ("time,kWh\n2024-01-15 10:00,1\n2024-01-15 11:00,2", "stamps", "end", 1),
        (hourly("meter;kWh", "A;1", "A;1") + "\n2024-01-15 00:00;B;7\n2024-01-15 01:00;B;7", "rows", "B", 7),
    ],
)
def test_what_is_open_names_the_option_that_settles_it(text, option, setting, first):
    with pytest.raises(InvalidInput) as refusal:
        read(text)
    assert refusal.value.problems[0].field == option
    assert next(iter(read(text, **{option: setting}).values.values())) == first


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (hourly("kWh", 1, "1O"), "line 3: '1O' is no number"),
        (hourly("kWh", 1, "1e99"), "line 3: '1e99' is too large"),
        (hourly("kWh", 1, 2) + "\n2024-01-15 01:00;3", "line 4: gives a second value"),
        (hourly("kWh", 1, 2) + "\n2024-02-30 01:00;3", "line 4: '2024-02-30' is no date"),
        (hourly("kWh", 1, 2) + "\n2024-01-15 25:00;3", "line 4: '25:00' is no time"),
        (hourly("kWh", 1, 2) + "\n2100-01-15 00:00;3", "span more than 50 years"),
        (hourly("value", "1 kWh", "2 Wh"), "several units"),
        (hourly("kWh", "1 Wh", "2 Wh"), "different units"),
        (hourly("EUR/MWh", 1, 2), "cannot be read as kwh"),
        ("time,kWh\n2024-01-15 00:00,1,5\n2024-01-15 01:00,2,5", "more cells than there are headings"),
        ("from,to,kWh\n2000-01-01 00:00,2045-01-01 00:00,1", "more than 1,000,000 slots"),
        pytest.param("a,b\n" + "," * 501, "more than 500 columns", id="wide"),
        pytest.param("a,b" + "\n" * 1_000_001, "more than 1,000,000 lines", id="lines"),
        pytest.param("a,b\n" + "," * 5_000_001, "5,000,000 cells", id="cells"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(text, minutes=15)


PIECES = [*'\n,;-:/." 09T²', "", "24:00", "2024-10-27", "02:00", " - ", "kWh", "Hour", "9" * 30, "end", "1e308", "Z"]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(LAYOUTS),
    st.lists(st.tuples(st.integers(0, 90), st.integers(0, 12), st.sampled_from(PIECES)), max_size=3),
    st.sampled_from(["kwh", "price"]),
    st.sampled_from([{}, {"stamps": "end"}, {"unit": "kWh"}, {"column": "2"}, {"step_minutes": 7}, {"year": 2023}]),
)
def test_a_damaged_file_is_read_or_refused(text, edits, quantity, options):
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    with suppress(InvalidInput):
        assert all(map(isfinite, read(text, quantity, **options).values.values()))
