"""Delimited text in any usual encoding."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from charset_normalizer import from_bytes

from app.series.options import FileLimits
from solvers.errors import invalid, printable

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SAMPLE_CHARACTERS = 20_000
SHARE_CELLS_FROM_CHARACTERS = 16 * 2**20
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and its encoding in words. A code page can only be guessed, and the words say so."""
    chosen = encoding or _unicode_encoding(content)
    try:
        return content.decode(chosen).removeprefix("\ufeff"), chosen.upper()
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeError):
            raise invalid("encoding", f"'{printable(chosen, 30)}' is unknown; try utf-8 or cp1252") from None
        if encoding or chosen != "utf-8":
            raise invalid("encoding", f"the file is not {printable(chosen, 30)} throughout") from None
    # Digits and separators are the same in all of these, so a wrong guess can spoil only names.
    lines = (line for line in content.splitlines() if not line.isascii())
    matches = from_bytes(b"\n".join(islice(lines, 50)), cp_isolation=_CODE_PAGES)
    western = not matches or any("cp1252" in match.could_be_from_charset for match in matches)
    guess = "cp1252" if western else matches[0].encoding
    return content.decode(guess, errors="replace"), f"{guess.upper()} (guessed)"


def _unicode_encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def split_rows(text: str, limits: FileLimits) -> tuple[list[list[str]], str]:
    """The rows, one for each line, and the separator in words."""
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        # Fixed-width exports pad a text with NULs. After a digit, they may stand where digits were lost.
        text = re.sub(r'(?<=[^\W\d_])\x00+(?=[\t;|,"\r\n])', "", text)
    if "\x00" in text:
        raise invalid("file", "is neither text nor an Excel workbook")
    if declared := re.match(r'"?sep=([\t;|,])"?[\t;|,]*(?=[\r\n])', text):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = _separator(text[:SAMPLE_CHARACTERS])
    if max(text.count("\n"), text.count("\r")) > limits.lines or text.count(separator) > limits.separators:
        raise invalid("file", f"has more than {limits.lines:,} lines or {limits.separators:,} cells")
    # A StringIO would hold the text once more, at four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="surrogatepass")), "utf-8", "surrogatepass", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        if len(text) < SHARE_CELLS_FROM_CHARACTERS:
            return list(reader), SEPARATORS[separator]
        # Equal cells share one string, which keeps a very large file within memory.
        share = dict[str, str]().setdefault
        return [list(map(share, row, row)) for row in reader], SEPARATORS[separator]
    except csv.Error as error:
        raise invalid(f"line {reader.line_num}", f"cannot be split into cells: {error}") from None


def _separator(sample: str) -> str:
    """Commas come last: where both fit, they are decimal marks."""
    scores = {}
    sample = re.sub(r'"[^"\r\n]*"', "quoted", sample)
    for separator in SEPARATORS:
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
        scores[separator] = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
    if scores["|"] < scores[","]:
        # Bars also stand inside names, such as the bidding zone BZN|FI.
        scores["|"] = 0
    return next(separator for separator, score in scores.items() if score >= 0.6 * max(scores.values()))
