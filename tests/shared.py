"""Public cases and data, which have their own licences and so live beside the checkout."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared_path(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"the public data is not beside this checkout: ../shared/{name}")
    return path


def shared_case(name):
    """A case and its independently computed values."""
    return tuple(json.loads(shared_path(f"cases/{name}{end}.json").read_text()) for end in ("", ".expected"))
