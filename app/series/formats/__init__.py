"""The standard formats. Each becomes the same plain table as a CSV file, so that one set of rules reads them all."""

import re

from app.series.formats import entsoe, epw, green_button, json_series, markup, mscons, nem12
from app.series.options import FileLimits, SeriesOptions
from app.series.sheets import Sheet, delimited, read_sheet, read_text
from app.series.workbooks import SIGNATURES
from solvers.errors import invalid, printable

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{\]]|-?\d[^\n;]*,))')
_EDIFACT = re.compile(r"\s*(UNA.{6}\s*UN[BH]|UN[BH]\+)", re.S)
_XML = re.compile(r"\s*<[?!A-Za-z]")


def read_any(content: bytes, options: SeriesOptions, limits: FileLimits, notes: list[str]) -> Sheet:
    if content.startswith(SIGNATURES):
        sheet = read_sheet(content, None, options.sheet, limits)
    else:
        text, encoded = read_text(content, options.encoding, limits)
        if _XML.match(text):
            return _from_xml(text, limits)
        if _JSON.match(text[:1_000]):
            return json_series.read(text, options.sheet, limits, notes)
        if _EDIFACT.match(text):
            return mscons.read(text, limits)
        sheet = delimited(text, encoded, limits)
    # These two are CSV, and are often passed on from a spreadsheet.
    if nem12.is_one(sheet.rows):
        return nem12.read(sheet, limits)
    return epw.read(sheet) if epw.is_one(sheet.rows) else sheet


def _from_xml(text: str, limits: FileLimits) -> Sheet:
    if re.search(r"<(!doctype html|html|table)\b", text[:2_000], re.I):
        raise invalid("file", "is a web page (HTML), whatever its name; open it in a spreadsheet, and save it as CSV")
    root = markup.parse(text)
    if root.tag.endswith("_MarketDocument"):
        return entsoe.read(root, limits)
    if root.tag == "IntervalBlock" or root.find(".//IntervalBlock") is not None:
        return green_button.read(root, limits)
    name = "an Excel 2003 XML workbook" if root.tag == "Workbook" else f"XML of the kind '{printable(root.tag, 60)}'"
    raise invalid("file", f"is {name}, which is not read; ENTSO-E and Green Button XML are, and CSV and .xlsx")
