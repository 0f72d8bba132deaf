"""Public cases and data, which have their own licences and so live beside the checkout."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared_path(name):
    """Skips the test where the file is absent. In CI, a folder that is there but lacks the file fails it instead."""
    path = SHARED / name
    if path.exists():
        return path
    if SHARED.is_dir() and os.environ.get("HUBMARKET_TEST_NO_SKIPS"):
        pytest.fail(f"../shared is beside this checkout, but it has no {name}")
    pytest.skip(f"the public data is not beside this checkout: ../shared/{name}")


def shared_case(name):
    """A case and its independently computed values."""
    return tuple(json.loads(shared_path(f"cases/{name}{end}.json").read_text()) for end in ("", ".expected"))
