"""What a heading or a cell of a meter file says of whose meter it is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from app.series.words import GIVEN, OBIS, TAKEN, WORD, plain_words

MAX_WORDS = 24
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
        obis = " ".join(found[0] for found in OBIS.finditer(text))
        words = WORD.findall(OBIS.sub(" ", text))[:MAX_WORDS]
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
    return "".join(WORD.findall(plain_words(text))).upper()


def _is_about_energy(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in (TAKEN, GIVEN, _PLAIN))
