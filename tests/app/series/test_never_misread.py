"""Known series in random layouts, zones and cuts give their own values or a refusal, and never others."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from math import isfinite
from zoneinfo import ZoneInfo

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from app.series.reader import SeriesOptions, read_series
from solvers.errors import InvalidInput
from tests.support.series_files import STANDARD_FORMATS, WRITERS, Known, epw, known

ZONES = ["Europe/Berlin", "Europe/Lisbon", "Europe/Helsinki", "America/New_York", "Australia/Sydney", "UTC"]
DAYS = ["2024-01-14", "2024-03-09", "2024-03-30", "2024-04-06", "2024-07-01", "2024-10-26", "2024-11-02"]
SEEDED = settings(max_examples=300, derandomize=True, deadline=None, database=None)


@st.composite
def cut_series(draw):
    zone = draw(st.sampled_from(ZONES))
    minutes = draw(st.sampled_from([15, 30, 60]))
    step = timedelta(minutes=minutes)
    midnight = datetime.fromisoformat(draw(st.sampled_from(DAYS))).replace(tzinfo=ZoneInfo(zone))
    cuts = st.sampled_from([0, 0, 0, 1, -1]) | st.integers(-9, 9)
    first = midnight.astimezone(UTC) + draw(cuts) * step
    end = (midnight + timedelta(days=draw(st.integers(1, 3)))).astimezone(UTC) + draw(cuts) * step
    numbers = draw(st.randoms(use_true_random=True))
    return Known({first + n * step: numbers.randrange(50, 3_000) for n in range((end - first) // step)}, minutes, zone)


def read(text, series, **options):
    return read_series(text.encode(), "kwh", series.zone, series.minutes, SeriesOptions(**options)).values


def read_when_asked(text, series, answers):
    """Gives an option only once a refusal names it."""
    options = {}
    while True:
        try:
            return read(text, series, **options)
        except InvalidInput as error:
            field = error.problems[0].field
            if field not in answers.keys() - options.keys():
                return None
            options[field] = answers[field]


def mimics_the_other_side(series):
    """A file that is moved by one row at both edges is, stamp for stamp, whole days with the other side."""
    edges = (min(series.wh), max(series.wh) + series.step)
    return any(
        all((edge + shift).astimezone(zone).strftime("%H%M") == "0000" for edge in edges)
        for shift in (series.step, -series.step)
        for zone in (ZoneInfo(series.zone), UTC)
    )


@pytest.mark.slow
@SEEDED
@given(cut_series(), st.sampled_from(sorted(WRITERS)))
def test_a_file_gives_its_values_or_is_refused(series, layout):
    write, answers = WRITERS[layout]
    assume("stamps" not in answers or not mimics_the_other_side(series))
    found = read_when_asked(write(series), series, answers)
    assert found is None or found == pytest.approx({start: series.kwh.get(start) for start in found})


@pytest.mark.parametrize("first", ["2024-01-15T00:00+01:00", "2024-03-30T00:00+01:00", "2024-10-26T00:00+02:00"])
@pytest.mark.parametrize("layout", WRITERS)
def test_every_layout_is_read_whole_across_a_clock_change(layout, first):
    write, answers = WRITERS[layout]
    series = known(first, slots=4 * 72, minutes=15)
    assert read_when_asked(write(series), series, answers) == pytest.approx(series.kwh)


SAMPLES = [*(write(known(slots=4)) for write in STANDARD_FORMATS.values()), epw([1, 2, 3])]
SAMPLES += [WRITERS[name][0](known()) for name in ("day to a row", "day totals", "stacked blocks", "running total")]
PIECES = [*"\n,;:+'?<>/[]{}\" 09-.", "", "null", "[]", "{}", "9" * 30, "1e999", "400,0,99999,N", "PT0M", "\x00", "²"]


@SEEDED
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(PIECES)), min_size=1, max_size=3),
    st.sampled_from([{}, {"running_total": True}, {"unit": "kWh", "stamps": "end"}, {"column": "#3", "blank": "zero"}]),
)
def test_a_damaged_file_of_any_format_is_read_or_refused(text, edits, options):
    for share, length, piece in edits:
        place = int(share * len(text))
        text = text[:place] + piece + text[place + length :]
    with suppress(InvalidInput):
        assert all(map(isfinite, read(text, known(), **options).values()))
