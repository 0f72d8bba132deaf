"""Bid advice: the fast method against a plain MILP over the paper's price grid, and the paper's own KKT method."""

import argparse
from functools import partial
from typing import Any

from benchmarks.advice_grid import best_on_grid
from benchmarks.harness import Timed, in_child, print_machine, print_table, shared_case, timed
from solvers.advice import fast, kkt
from solvers.advice.advice import advise
from solvers.advice.request import parse_request
from solvers.advice.verify import bid_document, try_bid
from solvers.errors import CannotClear
from solvers.mechanism import Options

CASES = ("advice-winter", "advice-summer", "advice-time-of-use")
METHODS: dict[str, Any] = {
    "grid": best_on_grid,
    "even": partial(best_on_grid, with_import_price=False),
    "fast": partial(fast.propose, options=Options()),
    "whole": advise,
    "kkt": partial(kkt.propose, options=Options()),
}


def run(method: str, case: str, seconds: float) -> Timed[Any]:
    request = parse_request(shared_case(case) | {"time_limit_seconds": seconds})
    return timed(lambda: METHODS[method](request))


def speed(cases: list[str], seconds: float) -> None:
    times, profits = [], []
    for case in cases:
        (grid, grid_mb), (search, _), (whole, mb) = (in_child(run, m, case, seconds) for m in ("grid", "fast", "whole"))
        base, earned = grid.cpu_seconds, whole.value.verified.profit
        ratios = (f"{part.cpu_seconds:.2f} s ({base / part.cpu_seconds:.1f}x)" for part in (search, whole))
        sampling = f"{grid.value.sampling_cpu_seconds:.2f} s"
        times.append([case, f"{base:.2f} s", sampling, *ratios, f"{grid_mb:.0f} MB", f"{mb:.0f} MB"])
        even, _ = in_child(run, "even", case, seconds)
        figures = (shared_case(f"{case}.expected")["profit"], even.value.profit, grid.value.profit, earned)
        gap = f"{whole.value.optimality.gap:.2%}"
        profits.append([case, *(f"{usd:.2f}" for usd in figures), f"{earned / grid.value.profit:.2%}", gap])
    header = ["Case", "Grid", "Of that, clearing", "Fast search", "Whole advice", "Memory, grid", "Memory, advice"]
    print_table("CPU time and peak memory", header, times)
    header = ["Case", "Expected", "128 prices alone", "Grid", "Fast, verified", "Fast / grid", "Fast's gap"]
    print_table("Profit in USD", header, profits)


def papers_method(cases: list[str], seconds: float) -> None:
    rows = []
    for case in cases:
        try:
            found, mb = in_child(run, "kkt", case, seconds)
        except CannotClear as error:
            print(f"{case}: {error}")
            continue
        proposal, request = found.value, parse_request(shared_case(case))
        print(f"{case}: {proposal.profit:.2f} of at most {proposal.upper_bound:.2f}", flush=True)
        trial = try_bid(request, bid_document(request, proposal), proposal.schedules, Options())
        money = (f"{usd:.2f}" for usd in (proposal.profit, trial.profit, proposal.upper_bound))
        gap = f"{1 - proposal.profit / proposal.upper_bound:.2%}"
        rows.append([case, f"{found.wall_seconds:.0f} s", f"{found.cpu_seconds:.0f} s", *money, gap, f"{mb:.0f} MB"])
    header = ["Case", "Wall time", "CPU time", "Profit", "Verified", "Upper bound", "Gap", "Peak memory"]
    print_table(f"The KKT method under a limit of {seconds:g} s", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("speed", "kkt"))
    parser.add_argument("--all", action="store_true", help="run the KKT method on every case, not only the first")
    parser.add_argument("--seconds", type=float, default=300, help="the time limit of each search")
    arguments = parser.parse_args()
    print_machine()
    if arguments.part == "speed":
        speed(list(CASES), arguments.seconds)
    else:
        papers_method(list(CASES if arguments.all else CASES[:1]), arguments.seconds)


if __name__ == "__main__":
    main()
