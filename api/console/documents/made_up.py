"""Keeps a form's made-up values from being saved unnoticed."""

from typing import Any

from app.markets.samples import still_made_up
from solvers.explain.figures import listed


def doubts_about_sample(document: dict[str, Any], sample: dict[str, Any]) -> list[str]:
    names = still_made_up(document, sample)
    return [f"These are still made-up sample values, and would be billed: {listed(names)}."] if names else []
