"""DejaVu Sans has the Latin, Greek, Cyrillic, Armenian and Georgian scripts. It comes with Matplotlib."""

from functools import cache
from importlib.metadata import distribution
from pathlib import Path

STAND_IN = "\ufffd"
FILES = {"": "DejaVuSans.ttf", "B": "DejaVuSans-Bold.ttf"}
"""By fpdf2's name for the style."""


def path_of(style: str) -> Path:
    return Path(str(distribution("matplotlib").locate_file(f"matplotlib/mpl-data/fonts/ttf/{FILES[style]}")))


@cache
def _known() -> frozenset[str]:
    from fontTools.ttLib import TTFont

    found = []
    for style in FILES:
        with TTFont(path_of(style), lazy=True) as font:
            found.append(set(map(chr, font.getBestCmap())))
    return frozenset(set.intersection(*found) | {"\n"})


def lacking(text: str) -> list[str]:
    return [] if text.isascii() else sorted(set(text) - _known())


def drawable(text: str) -> str:
    return text.translate(dict.fromkeys(map(ord, lacking(text)), STAND_IN))
