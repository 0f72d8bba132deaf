"""What a heading or a cell of a meter file says: whose meter it is, and which way the energy flows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from app.series.choice import plain_words

Direction = Literal["taken", "given", "net", "shared_taken", "shared_given", "unshared_given"]
MAX_WORDS = 24
_WORD = re.compile(r"[^\W_]+")
_OBIS = re.compile(r"(?:\d-\d+:)?\b([12])\.(?:8|9|29)\.\d+\b")
_TAKEN = re.compile(r"taken|offtake|afname|prelevement|consum\w*|import\w*|\w*bezug|\w*verbrauch|load|covered")
_GIVEN = re.compile(
    r"given|inject\w*|export\w*|\w*einspeis\w*|\w*erzeugung|generat\w*|producti\w*|feedin|teruglevering"
)
_PLAIN = re.compile(r"[kmg]?wh?|energy|energie|active|net|netto|shared|in|feed|fed|meter|electricity|power")


@dataclass(frozen=True)
class Labels:
    """What may stand for a meter in a file. Each maps a `matchable` text to the caller's own name for that meter."""

    codes: Mapping[str, str]
    names: Mapping[str, str]

    def of_cell(self, cell: str) -> str | None:
        key = matchable(cell)
        return self.codes.get(key) or self.names.get(key)

    def of_heading(self, heading: str) -> tuple[str, str] | None:
        """The meter that a heading names, and the rest of the heading. The longest match wins.

        A part is no match: MP7 is not in "MP7-2", nor Anna in "Anna Maier".
        """
        text = plain_words(heading)
        obis = " ".join(found[0] for found in _OBIS.finditer(text))
        words = _WORD.findall(_OBIS.sub(" ", text))[:MAX_WORDS]
        for length in range(len(words), 0, -1):
            for first in range(len(words) - length + 1):
                key = "".join(words[first : first + length]).upper()
                if key not in self.codes and key not in self.names:
                    continue
                rest = words[:first] + words[first + length :]
                if key in self.codes and not any(character.isdigit() for word in rest for character in word):
                    return self.codes[key], " ".join([*rest, obis])
                if key in self.names and all(_is_about_energy(word) for word in rest):
                    return self.names[key], " ".join([*rest, obis])
        return None


def matchable(text: str) -> str:
    """A code or a name without what people type differently: case, accents, spaces and punctuation."""
    return "".join(_WORD.findall(plain_words(text))).upper()


def direction_in(text: str) -> Direction | None:
    """None where the text names no direction, or both."""
    plain = re.sub(r"\b(?:feed|fed)\W?in\b", "feedin", plain_words(text))
    words = _WORD.findall(plain)
    registers = {found[1] for found in _OBIS.finditer(plain)}
    takes = "1" in registers or any(map(_TAKEN.fullmatch, words))
    gives = "2" in registers or any(map(_GIVEN.fullmatch, words))
    if {"net", "netto"} & set(words):
        # A net export counts the other way round, which must not pass for taken less given.
        return None if gives and not takes else "net"
    if takes == gives:
        return None
    if {"shared", "covered"} & set(words):
        return "shared_taken" if takes else "shared_given"
    return "taken" if takes else "given"


def _is_about_energy(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in (_TAKEN, _GIVEN, _PLAIN))
