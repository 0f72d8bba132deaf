"""What import-linter cannot see of the layout."""

import ast

import pytest

from solvers.registry import NAMES
from tests.shared import ROOT

JOBS_OF_EVERY_MECHANISM = {
    "mechanism",
    "models",
    "vetting",
    "clearing",
    "plain",
    "checks",
    "example",
    "charts",
    "display",
}
WRITING_CALLS = ("Auction(", "insert(Auction)", "update(Auction)", "delete(Auction)")


def changes_to_auctions(source):
    """The lines that make, change or delete an auction, or set the state of any row but a job or a delivery."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            owner = ast.unparse(node.value)
            if owner.endswith("auction") or (node.attr == "state" and owner not in ("job", "delivery", "self")):
                yield node.lineno
        elif isinstance(node, ast.Call) and ast.unparse(node).startswith(WRITING_CALLS):
            yield node.lineno


@pytest.mark.slow
def test_only_the_lifecycle_changes_an_auction():
    sources = [path for top in ("app", "api", "workers") for path in (ROOT / top).rglob("*.py")]
    assert {path.parent.name for path in sources if any(changes_to_auctions(path.read_text()))} == {"lifecycle"}


@pytest.mark.parametrize(
    "line", ["auction.config = x", "row.state, n = a, b", "tx.execute(update(Auction))", "Auction()"]
)
def test_each_way_to_change_an_auction_is_seen(line):
    assert list(changes_to_auctions(line)) == [1]


@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_has_the_same_files(name):
    assert {path.stem for path in (ROOT / "solvers" / name).glob("*.py")} >= JOBS_OF_EVERY_MECHANISM
