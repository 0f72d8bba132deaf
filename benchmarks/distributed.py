"""The distributed hub auction: its rounds, and the manager's time against a central clearing."""

import argparse
import sys
from datetime import date
from typing import Any

from benchmarks.harness import print_machine, print_table, shared_case, timed
from solvers.cases import example_case, parse_case
from solvers.clearing import clear

NEAR, MOST_ROUNDS_TO_NEAR = 1e-4, 60
HEADER = (
    "Case",
    "Rounds to 1e-4",
    "Rounds to the stop",
    "Welfare error",
    "Payment error",
    "Manager",
    "Central",
    "Ratio",
)


def compare(name: str, document: Any) -> tuple[list[object], bool]:
    """A row, and whether the targets hold. Marginal pricing keeps Clarke's removals out of the times."""
    cases = parse_case(document, "marginal"), parse_case(document, "marginal", distributed=True)
    central, rounds = timed(lambda: clear(cases[0])), timed(lambda: clear(cases[1]))
    right, found = central.value, rounds.value
    far = [step["round"] for step in found.details["trace"] if abs(step["welfare"] / right.welfare - 1) > NEAR]
    to_near = max(far, default=0) + 1
    errors = (abs(float(found.participants[n].payment) - float(e.payment)) for n, e in right.participants.items())
    row = [
        name,
        to_near,
        found.details["rounds"] if found.details["converged"] else "cleared centrally",
        f"{abs(found.welfare / right.welfare - 1):.0e}",
        f"{max(errors):.2f}",
        f"{rounds.cpu_seconds:.2f} s",
        f"{central.cpu_seconds:.2f} s",
        f"{rounds.cpu_seconds / central.cpu_seconds:.1f}",
    ]
    return row, found.details["converged"] and to_near <= MOST_ROUNDS_TO_NEAR


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the 5,000 bidders")
    quick = parser.parse_args().quick
    print_machine()
    documents = {name: shared_case(name) for name in ("hub-summer-50", "hub-winter-50", "hub-summer-500")}
    if not quick:
        documents["synthetic, 5,000"] = example_case("hub_auction", date(2025, 1, 15), "Europe/Berlin", 60, 5_000)
    rows, held = zip(*(compare(name, document) for name, document in documents.items()), strict=True)
    print_table("Distributed against central clearing", HEADER, rows)
    if not all(held):
        sys.exit("a case missed its target")


if __name__ == "__main__":
    main()
