import io
import zipfile

import pytest
import xlsxwriter

from app.series.numbers import decimal_mark, read_number
from app.series.records import read_records
from app.series.sheets import read_sheet
from solvers.errors import InvalidInput


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for place, value in cells.items():
                sheet.write(place, value)
    return content.getvalue()


TABLE = {"A1": "Bus", "B1": "Load (kW)", "A2": "Mühle", "B2": 1.234}
SAVED = {
    "commas": "Bus,Load (kW)\nMühle,1.234\n".encode(),
    "quoted decimal comma": 'Bus,Load (kW)\r\n"Mühle","1,2340"\r\n'.encode("utf-8-sig"),
    "semicolons under a title": "Loads, 2025\n\nBUS;load_kw;\nMühle;1,2340;\n;;\n".encode("cp1252"),
    "tabs": "bus\tload kw\rMühle\t 1.2340 \r".encode("utf-16"),
    "no byte-order mark": "sep=|\nbus|load_kw\nMühle|1234e-3\n".encode("utf-16-be"),
    "Excel": workbook(notes={"A1": "From the utility"}, loads=TABLE),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(content):
    (row,) = read_records(read_sheet(content), {"bus": [], "load_kw": []}, ["bus", "load_kw"]).records
    assert (row.text("bus"), row.number("load_kw")) == ("Mühle", 1.234)


@pytest.mark.parametrize(
    ("cells", "last"),
    [(["0,5", "1.234"], 1234), (["0.5", "1,234"], 1234), (["1.234,5"], 1234.5), (["\u22121\u202f234,5"], -1234.5)],
)
def test_one_clear_cell_settles_the_decimal_mark_for_all(cells, last):
    assert read_number(cells[-1], decimal_mark(cells)) == last


def test_a_doubtful_mark_is_not_guessed():
    with pytest.raises(InvalidInput, match="decimal: '1,234' may have"):
        decimal_mark(["7", "1,234"])


@pytest.mark.parametrize("cell", ["", "-", "n/a", "nan", "inf", "1,5", "1_0", "12 kW"])
def test_what_is_no_number_is_never_read_as_one(cell):
    assert read_number(cell, ".") is None


def test_a_workbook_with_two_tables_needs_its_sheet_named():
    content = workbook(north=TABLE, south=TABLE)
    with pytest.raises(InvalidInput, match="'north', 'south'"):
        read_sheet(content)
    assert read_sheet(content, sheet="south").format == "Excel, sheet 'south'"


def test_a_workbook_that_would_fill_the_memory_is_refused_unopened():
    padded = io.BytesIO(workbook(loads=TABLE))
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(101 * 2**20))
    for content in (padded.getvalue(), workbook(loads={**TABLE, "XFD1048576": 1})):
        with pytest.raises(InvalidInput, match="unpacks to more than"):
            read_sheet(content)


@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04junk", b"\xd0\xcf\x11\xe0junk", b"\x89PNG\r\n\x1a\n\x00" + b"x" * 99]
)
def test_what_is_no_table_is_refused(content):
    with pytest.raises(InvalidInput, match="file: is"):
        read_sheet(content)
