"""The standard formats, as they are saved, and the limits that hold for each."""

import io
import subprocess
import sys

import pytest
import xlsxwriter
import xlwt

from app.series.reader import SeriesOptions, read_series
from solvers.errors import InvalidInput
from tests.support.series_files import STANDARD_FORMATS, Known, entsoe, epw, green_button, known, mscons, nem12

SERIES = known()
SAVINGS = {
    "with a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "in UTF-16": lambda text: text.encode("utf-16"),
    "on Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "between blank lines": lambda text: f"\n\n{text}\n\n".encode(),
}


def read(content, quantity="kwh", **options):
    content = content if isinstance(content, bytes) else content.encode()
    return read_series(content, quantity, "Europe/Berlin", 60, SeriesOptions(**options)).values


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", STANDARD_FORMATS)
def test_a_format_reads_alike_however_it_is_saved(name, saving):
    assert read(SAVINGS[saving](STANDARD_FORMATS[name](SERIES))) == pytest.approx(SERIES.kwh)


def test_nem12_from_a_spreadsheet():
    assert read(nem12(SERIES).replace(",", ";").replace(".", ",")) == pytest.approx(SERIES.kwh)


def test_a_point_that_entsoe_leaves_out_repeats_the_last_only_in_its_curve_type():
    flat = Known(dict(zip(SERIES.wh, [500, 500, 500, 700, 700], strict=False)))
    assert list(read(entsoe(flat)).values()) == [0.5, 0.5, 0.5, 0.7, 0.7]
    assert list(read(entsoe(flat).replace("A03", "A01")).values()) == [0.5, 0.7]


def test_an_unusable_quantity_of_mscons_is_missing():
    assert read(mscons(SERIES).replace("QTY+220", "QTY+20", 1)) == pytest.approx(dict(list(SERIES.kwh.items())[1:]))


def test_epw_hours_end_at_their_number():
    first, _, third = list(SERIES.wh)[:3]
    assert read(epw([-2.5, 99.9, 4]), "temperature") == {first: -2.5, third: 4}
    assert read(epw([1, 2, 3]), "irradiance")[third] == 0.003


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7", "a PDF document"),
        (b"\x1f\x8b\x08", "a gzip archive"),
        (b"PAR1", "a Parquet file"),
        ("100,NEM13,202401200101,A,B\n250,1,2", "NEM13"),
        ("<html><table></table></html>", "a web page"),
        ("<Invoice/>", "XML of the kind 'Invoice'"),
        (mscons(SERIES).replace("MSCONS", "UTILMD"), "EDIFACT UTILMD"),
        ('<!DOCTYPE feed [<!ENTITY a "1">]>' + green_button(SERIES), "a DTD or entities"),
        (green_button(SERIES)[:-200], "cut-off XML"),
        (mscons(SERIES).partition("UNT")[0], "cut-off EDIFACT"),
        ('{"data": [{"start": "2024-01-15T00:00Z", "value": 1}', "cut-off JSON"),
        (nem12(SERIES).replace(",0.101,", ",", 1), "does not have 24 values"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_is_not_read_is_refused_by_name(content, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(content)


def old_workbook(far_cell):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Readings")
    for n, row in enumerate([("start", "kWh"), *((start.isoformat(), kwh) for start, kwh in SERIES.kwh.items())]):
        sheet.write(n, 0, row[0])
        sheet.write(n, 1, row[1])
    if far_cell:
        sheet.write(65_535, 255, 1)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_an_old_workbook():
    assert read(old_workbook(far_cell=False)) == SERIES.kwh


UNDER_A_CAP = """
import pathlib, resource, sys
from app.series.reader import read_series
from solvers.errors import InvalidInput
cap = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 700 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        read_series(path.read_bytes(), "kwh", "UTC", 15)
    except InvalidInput as error:
        print(path.name, error)
"""


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set from /proc")
def test_small_files_that_stand_for_very_much_are_refused_within_700_mb(tmp_path):
    wide_day = "300,20240115," + "1," * 1440 + "A\n"
    files = {
        "xls": old_workbook(far_cell=True),
        "entsoe": entsoe(SERIES).replace("<end>2024", "<end>2099").replace("PT60M", "PT1M").encode(),
        "tags": b"<a>" + b"<b/>" * 4_000_000 + b"</a>",
        "deep": b"<a>" * 900_000 + b"</a>" * 900_000,
        "json": b"[" + b"[]," * 5_000_000 + b"[]]",
        "nested": b"[" * 400_000 + b"]" * 400_000,
        "mscons": mscons(SERIES).encode() + b"QTY+1'" * 2_500_000,
        "nem12": ("200,1,E1,1,E1,N1,1,kWh,1,\n" + wide_day * 3_000).encode(),
        "across": ("Date,Name," + ",".join(map(str, range(1, 97))) + "\n").encode()
        + b"2024-01-15,x,"
        + b"1," * 95
        + b"1\n",
    }
    files["across"] += files["across"].partition(b"\n")[2] * 50_000
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2_000:]
    assert [line.split()[0] for line in done.stdout.splitlines()] == sorted(files)


def test_a_workbook_that_has_lost_its_middle_is_refused():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet().write(0, 0, 1)
    with pytest.raises(InvalidInput, match="not a workbook that can be read"):
        read(content.getvalue()[:300] + content.getvalue()[2_000:])


def test_a_kind_of_row_in_a_file_that_has_none_is_refused():
    with pytest.raises(InvalidInput, match="no heading or kind of row holds 'a'"):
        read("start,kWh\n2024-01-15 00:00,1", rows="a")


def test_a_title_above_nem12_is_passed_over():
    assert read(f"Your meter data\n\n{nem12(SERIES)}") == pytest.approx(SERIES.kwh)


def test_midnight_closes_a_row_only_after_the_evening():
    hours = range(23, -1, -1)
    text = "Date," + ",".join(f"{hour:02}:00" for hour in hours)
    text += "\n2024-01-15," + ",".join(str(hour % 5) for hour in hours)
    assert read(text, unit="kWh") == {start: hour % 5 for hour, start in enumerate(list(SERIES.wh)[:24])}
