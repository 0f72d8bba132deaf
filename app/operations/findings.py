"""What a check of the installation found."""

from typing import Literal

from app.core.views import View


class Finding(View):
    check: str
    level: Literal["ok", "warning", "fault"]
    """A fault stops or endangers the market. A warning is a risk that may have been chosen."""
    text: str
    """What was found, and what to change."""


def finding(check: str, level: Literal["ok", "warning", "fault"], text: str) -> Finding:
    return Finding(check=check, level=level, text=text)
