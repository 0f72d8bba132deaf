"""Whole clearings at 96 slots, each beside its baseline, and how far the exact nucleolus reaches there."""

import argparse
import copy
import json
from collections.abc import Callable
from datetime import date
from typing import Any

import hubmarket
from benchmarks import real_days
from benchmarks.harness import Timed, in_child, print_machine, print_table, shared_path, timed
from solvers.cases import example_case, parse_case
from solvers.community.plain import coalition_welfare
from solvers.hub_auction import plain
from solvers.hub_auction.demands import stack
from solvers.mechanism import Options
from solvers.result import Result

SECONDS = Options().solver_seconds
Document = dict[str, Any]


def reported(name: str) -> Document:
    document: Document = json.loads(shared_path(f"reported/cases/{name}.json").read_text())
    return document


def one_hub_solve(document: Document) -> Callable[[], object]:
    case = parse_case(document)
    return lambda: plain.optimum(case.config.devices, stack(case), case.horizon, SECONDS)


def pooled_solve(document: Document) -> Callable[[], object]:
    case = parse_case(document)
    return lambda: coalition_welfare(case, case.bids, SECONDS)


def pooled_and_own_solves(document: Document) -> Callable[[], object]:
    case = parse_case(document)
    return lambda: [coalition_welfare(case, names, SECONDS) for names in (case.bids, *([name] for name in case.bids))]


def without_reactive_offers(document: Document) -> Callable[[], object]:
    bare = copy.deepcopy(document)
    for order in (order for bid in bare["bids"] for order in bid["orders"]):
        order.pop("max_kvar", None)
    return lambda: hubmarket.clear(bare)


CASES = {
    "hub-quarter-500": ("One plain solve", one_hub_solve),
    "hub-value0-50": ("One plain solve", one_hub_solve),
    "community-quarter-40": ("One plain solve of the pool", pooled_solve),
    "community-uniform-slow": ("Plain solves of the pool and of each member", pooled_and_own_solves),
    "network-kvar-slow": ("The same case without reactive offers", without_reactive_offers),
}


def beside_baseline(name: str) -> tuple[Timed[object], Timed[Result]]:
    """Meant for a fresh process, in which no model is compiled yet. A small example loads the code."""
    document = reported(name)
    hubmarket.clear(example_case(document["mechanism"], date(2025, 1, 15), "UTC", 360, 3))
    return timed(CASES[name][1](document)), timed(lambda: hubmarket.clear(document))


def whole_clearing(name: str, repeats: int) -> list[str]:
    title = CASES[name][0]
    pairs = [in_child(beside_baseline, name)[0] for _ in range(repeats)]
    base_seconds = min(base.cpu_seconds for base, _ in pairs)
    seconds = min(whole.cpu_seconds for _, whole in pairs)
    result = pairs[0][1].value
    if result.details.get("exact") is False:
        raise SystemExit(f"{name} fell back to {result.details['shared_by']}")
    times = [f"{seconds:.2f} s", title, f"{base_seconds:.2f} s", f"{seconds / base_seconds:.2f}"]
    return [name, f"{result.welfare:.6f}", *times]


def nucleolus_on(day: int, members: int) -> list[str]:
    real = real_days.real_days()[day]
    document = real_days.community(real, members, day, "nucleolus", heat_and_cars=False)
    run = timed(lambda: hubmarket.clear(document))
    one_solve = timed(pooled_solve(document)).cpu_seconds
    exact = "yes" if run.value.details["exact"] else "no"
    return [
        real.name.split()[-1],
        str(members),
        exact,
        f"{run.cpu_seconds:.0f} s",
        f"{run.cpu_seconds / one_solve:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench quarter_hours", description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="by default, all of them")
    parser.add_argument("--repeats", type=int, default=3, help="each time is the best of so many")
    parser.add_argument("--nucleolus", type=int, nargs="+", metavar="MEMBERS", help="try these sizes instead")
    parser.add_argument("--days", type=int, nargs="+", default=[15, 30], help="which real days, counted from 0")
    arguments = parser.parse_args()
    print_machine()
    if arguments.nucleolus:
        runs = (in_child(nucleolus_on, day, members) for members in arguments.nucleolus for day in arguments.days)
        header = ["Day", "Members", "Exact", "CPU time", "In plain solves", "Peak memory"]
        print_table("The nucleolus within the default budget", header, [[*row, f"{mb:.0f} MB"] for row, mb in runs])
    else:
        rows = [whole_clearing(name, arguments.repeats) for name in arguments.cases]
        print_table("Whole clearings", ["Case", "Welfare", "CPU time", "Baseline", "Its time", "Ratio"], rows)


if __name__ == "__main__":
    main()
