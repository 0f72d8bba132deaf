"""What a heading or a cell says, whatever its case and accents: above all, which way energy flows."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Literal, TypeVar

K = TypeVar("K")
Direction = Literal["taken", "given", "net", "shared_taken", "shared_given", "unshared_given"]

WORD = re.compile(r"[^\W_]+")
OBIS = re.compile(r"(?:\d-\d+:)?\b([12])\.(?:8|9|29)\.\d+\b")
TAKEN = re.compile(
    r"taken|offtake|afname|prelevement|consum\w*|consomm\w*|import\w*|\w*bezug|\w*verbrauch|load|covered"
)
GIVEN = re.compile(r"given|inject\w*|export\w*|\w*einspeis\w*|\w*erzeugung|generat\w*|producti\w*|feedin|teruglevering")
REACTIVE = re.compile(r"reactive|reaktiv|blind|\b[km]?varh?\b")
TOTAL = re.compile(r"\b(total\w?|totaal|sum|summe|somme|suma|summa|gesamt|tagessumme|yhteensa|subtotal)\b")
LABEL = re.compile(
    r"\b(id|ean|no|nr|number|code|status|quality|qualitat|obis|sequence|index|flag|slot|meter|missing|valid|estimated"
    r"|mprn|mpan|nmi|ptid)$|zahlpunkt|metering.?point$|^#$"
)


def plain_words(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join("".join(letters).split())


def is_label(heading: str) -> bool:
    """Whether a column of numbers names something, and measures nothing."""
    return bool(LABEL.search(plain_words(heading).replace("_", " ")))


def matching(text: str, names: Mapping[K, str]) -> list[K]:
    """The closest matches: the whole name, the name without its unit, whole words, then any part."""
    wanted = plain_words(text)
    plain = {key: plain_words(name) for key, name in names.items()}
    word = re.escape(wanted)
    for pattern in (f"^{word}$", rf"^{word} ?[(\[]", rf"(?<!\w){word}(?!\w)", word):
        if found := [key for key, name in plain.items() if re.search(pattern, name)]:
            return found
    return []


def direction_in(text: str) -> Direction | None:
    """None where the text names no direction, or both."""
    plain = re.sub(r"\b(?:feed|fed)\W?in\b", "feedin", plain_words(text))
    words = WORD.findall(plain)
    registers = {found[1] for found in OBIS.finditer(plain)}
    takes = "1" in registers or any(map(TAKEN.fullmatch, words))
    gives = "2" in registers or any(map(GIVEN.fullmatch, words))
    if {"net", "netto"} & set(words):
        # A net export counts the other way round, which must not pass for taken less given.
        return None if gives and not takes else "net"
    if takes == gives:
        return None
    if {"shared", "covered"} & set(words):
        return "shared_taken" if takes else "shared_given"
    return "taken" if takes else "given"
