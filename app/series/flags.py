"""Columns that say of a value that it is missing or estimated."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from app.series.table import Table
from app.series.words import plain_words

FEW_FLAGS = 20
Marks = NDArray[np.bool_]
_QUALITY = re.compile(r"qualit|kwalit|status|flag|valid|missing|fehl|estimat|geschatzt|ersatz|substit|guet?e|\bstate\b")
_MISSING = re.compile(
    r"missing|invalid|not (valid|available|read|measured)|no (data|reading|value)|n/a|error|fault|bad|unusable|void"
    r"|fehl|ungultig|kein\w* (wert|daten)|gestort|geen (data|gegevens|meting)|ongeldig|ontbre|manquant|puuttu"
)
_ESTIMATED = re.compile(r"estim|subst|interpol|provisi|geschatz?t|ersatz|vorlaufig|^l[23]$")
_YES = ("true", "yes", "y", "1", "ja", "wahr", "x")
_NO = ("false", "no", "n", "0", "nein", "falsch")


def flags_of(table: Table, place: int) -> tuple[Marks, Marks]:
    """The rows whose value is marked as missing, and those whose value is marked as estimated."""
    missing = np.zeros(len(table.lines), dtype=np.bool_)
    estimated = missing.copy()
    for n in columns_of(table, place):
        texts = set(table.column(n))
        if len(texts) <= FEW_FLAGS:
            meanings = {text: _meaning(plain_words(table.headings[n]), plain_words(text)) for text in texts}
            for marks, meaning in ((missing, "missing"), (estimated, "estimated")):
                if meaning in meanings.values():
                    marks |= np.array([meanings[cell] == meaning for cell in table.column(n)])
    return missing, estimated & ~missing


@lru_cache(maxsize=20_000)
def is_flag(heading: str) -> bool:
    return bool(_QUALITY.search(plain_words(heading)))


def columns_of(table: Table, place: int) -> list[int]:
    """Where each column of values has its flag, that stands right after it. Otherwise a flag is for the whole row."""
    owners: dict[int, int | None] = {}
    last_values = None
    for n, (heading, kind) in enumerate(zip(table.headings, table.kinds, strict=True)):
        if n != place and kind in ("text", "number") and is_flag(heading):
            owners[n] = last_values
        elif kind == "number":
            last_values = n
    return list(owners) if len(set(owners.values())) < 2 else [n for n, owner in owners.items() if owner == place]


def _meaning(heading: str, text: str) -> str | None:
    """A yes or a no answers its heading."""
    if text in _NO:
        return "missing" if re.search(r"\bvalid\b|is.?valid|\bgultig", heading) else None
    said = heading if text in _YES else text
    if re.search(r"\b(no|kein\w*|ohne|without) (error|fault|fehler)|fehlerfrei|not missing", said):
        return None
    return "missing" if _MISSING.search(said) else "estimated" if _ESTIMATED.search(said) else None
