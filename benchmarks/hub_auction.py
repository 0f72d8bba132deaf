"""The hub auction: Clarke payments against the plain model, and growth with the number of bidders."""

import argparse
import sys
from datetime import date
from typing import Any

import numpy as np

import hubmarket
from benchmarks.harness import Timed, in_child, print_machine, print_table, shared_case, timed
from solvers.cases import parse_case
from solvers.horizon import Floats, day_horizon
from solvers.hub_auction import plain
from solvers.hub_auction.demands import stack, total_satisfaction
from solvers.hub_auction.example import example
from solvers.hub_auction.fast.solver import FastSolver
from solvers.hub_auction.payments import clarke as clarke_payments
from solvers.mechanism import Options

CASE = "hub-summer-500"
SIZES = (1_000, 10_000)
QUICK_SAMPLE = 10


def payments(quick: bool) -> bool:
    """Whether the two methods agree to within half a cent. Both start from the same parsed bids."""
    case = parse_case(shared_case(CASE))
    market, count, options = (case.config.devices, stack(case), case.horizon), len(case.bids), Options()
    chosen = np.linspace(0, count - 1, QUICK_SAMPLE if quick else count).astype(int)

    def clarke(best: plain.Optimum, without: Floats, bidders: Any) -> Floats:
        satisfaction = total_satisfaction(market[1], best.kw, case.horizon.hours, count)
        return clarke_payments(best.welfare, satisfaction[bidders], without)

    def by_newton() -> tuple[Floats, dict[str, Any]]:
        solver = FastSolver(*market, options)
        return clarke(solver.optimum(), solver.welfare_without_each(), slice(None)), solver.report()

    def plainly() -> Floats:
        without = np.array([plain.welfare_without(*market, n, options.solver_seconds) for n in chosen])
        return clarke(plain.optimum(*market, options.solver_seconds), without, chosen)

    fast, slow = timed(by_newton), timed(plainly)
    paid, report = fast.value[0][chosen], fast.value[1]
    plain_seconds = slow.cpu_seconds * (count + 1) / (len(chosen) + 1)
    note = f" (extrapolated from {len(chosen) + 1})" if quick else ""
    difference = float(abs(paid - slow.value).max())
    rows = [
        (f"{count + 1} plain solves{note}", f"{plain_seconds:.1f} s"),
        ("Fast path", f"{fast.cpu_seconds:.2f} s"),
        (f"Ratio{note}", f"{plain_seconds / fast.cpu_seconds:,.0f}"),
        ("Payments equal to the cent", f"{(paid.round(2) == slow.value.round(2)).sum()} of {len(chosen)}"),
        ("Largest difference in a payment", f"{difference:.1e} {case.currency}"),
        ("Largest duality gap", f"{report['largest_duality_gap']:.1e} {case.currency}"),
        ("Newton steps", report["newton_steps"]),
        ("Solved plainly by the fast path", report["solved_plainly"]),
    ]
    print_table(f"All Clarke payments of {CASE}, in CPU time", ("Measure", "Value"), rows)
    return difference < 0.005


def clear_town(bidders: int) -> Timed[dict[str, Any]]:
    horizon = day_horizon(date(2024, 7, 17), "Europe/Berlin", 60)
    case = {"mechanism": "hub_auction", "currency": "EUR", "horizon": horizon.document()} | example(horizon, bidders, 1)
    return timed(lambda: dict(hubmarket.clear(case).details["solver"]))


def growth() -> None:
    runs = {bidders: in_child(clear_town, bidders) for bidders in SIZES}
    each = {bidders: run.cpu_seconds / bidders for bidders, (run, _) in runs.items()}
    rows = [
        (
            f"{bidders:,}",
            f"{run.cpu_seconds:.1f} s",
            f"{1000 * each[bidders]:.2f} ms",
            f"{each[bidders] / each[SIZES[0]]:.2f}",
            f"{peak_mb:.0f} MB",
            run.value["solved_plainly"],
        )
        for bidders, (run, peak_mb) in runs.items()
    ]
    header = ("Bidders", "CPU time", "Per bidder", f"Against {SIZES[0]:,}", "Peak memory", "Solved plainly")
    print_table("A whole hubmarket.clear of the synthetic town", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench hub_auction", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="extrapolate the plain time from a sample of bidders")
    parser.add_argument("--only", choices=("payments", "growth"), help="run one part; growth needs no public data")
    arguments = parser.parse_args()
    print_machine()
    if arguments.only != "growth" and not payments(arguments.quick):
        sys.exit("the fast and the plain payments differ by half a cent or more")
    if arguments.only != "payments":
        growth()


if __name__ == "__main__":
    main()
