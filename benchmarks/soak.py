"""Clears a hub and a community on every day of the public price files, and looks for meters that flow both ways."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np

import hubmarket
from benchmarks import real_days
from benchmarks.harness import print_machine, print_table
from benchmarks.real_days import Day, Document
from solvers.errors import CannotClear, InvalidInput
from solvers.result import Result

HUB_RULES = ("clarke", "at_cost", "marginal")
COMMUNITY_RULES = ("uniform", "vcg", "nucleolus", "uniform", "shapley")
WARNINGS = ("capped", "too warm", "too cold", "kWh short", "just outside", "in turn")


def cases_of(day: Day, seed: int, members: int) -> Iterator[Document]:
    yield real_days.hub(day, 2 * members, seed, HUB_RULES[seed % len(HUB_RULES)])
    yield real_days.community(day, members, seed, COMMUNITY_RULES[seed % len(COMMUNITY_RULES)])


def two_way_kwh(result: Result) -> float:
    sites = [result.details.get("dispatch", {}), *(e.extra.get("dispatch", {}) for e in result.participants.values())]
    grids = (device for site in sites for device in site.values() if "export_kw" in device)
    return result.horizon.hours * sum(float(np.minimum(one["import_kw"], one["export_kw"]).sum()) for one in grids)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench soak", description=__doc__)
    parser.add_argument("--members", type=int, default=8, help="of a community; a hub has twice as many bidders")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print_machine()
    counts = Counter[str]({"Cleared": 0, "Failed": 0, "With a meter that flows both ways": 0})
    for n, day in enumerate(real_days.real_days()):
        for case in cases_of(day, arguments.seed + n, arguments.members):
            try:
                result = hubmarket.clear(case)
            except (CannotClear, InvalidInput) as error:
                print(f"{day.name}, {case['mechanism']}, seed {arguments.seed + n}: {error}", file=sys.stderr)
                counts["Failed"] += 1
                continue
            said = " ".join([*result.warnings, *(w for e in result.participants.values() for w in e.extra["warnings"])])
            counts.update(["Cleared", *(f"With a warning of '{words}'" for words in WARNINGS if words in said)])
            counts["With a meter that flows both ways"] += two_way_kwh(result) > 0
    print_table(f"{len(real_days.real_days())} days", ("Auctions", "Count"), list(counts.items()))
    if counts["Failed"] or counts["With a meter that flows both ways"]:
        sys.exit(1)


if __name__ == "__main__":
    main()
