"""Times real-time dispatch against one plain MILP: ./run bench dispatch [fleets | milp]"""

import sys
from typing import Any

from benchmarks.dispatch_milp import approach, least_cost
from benchmarks.harness import in_child, print_machine, print_table, timed
from solvers.dispatch.answer import Dispatch
from solvers.dispatch.example import example_request
from solvers.dispatch.planning import plan
from solvers.dispatch.request import parse_request
from solvers.horizon import Horizon, parse
from solvers.mechanism import Options

TARGET_KWH = 2.2
MILP_SECONDS = 120.0
DATES = {"summer": "2024-07-17", "winter": "2024-01-17"}


def document(season: str, homes: int, share: float) -> dict[str, Any]:
    horizon = parse(Horizon, {"start": f"{DATES[season]}T18:00:00+01:00", "slot_minutes": 15, "slots": 12})
    return example_request(horizon, homes=homes, share=share)


def whole(season: str, homes: int, share: float) -> list[str]:
    from solvers.dispatch.dispatch import dispatch

    request = document(season, homes, share)
    run = timed(lambda: dispatch(parse_request(request)))
    quality, size_mb = run.value.quality, len(run.value.model_dump_json()) / 1e6
    deviations = (quality.worst_deviation_kwh, quality.rms_deviation_kwh, quality.rms_bound_kwh)
    return [*(f"{kwh:,.2f}" for kwh in deviations), f"{run.cpu_seconds:.1f} s", f"{size_mb:.1f} MB"]


def fleets() -> None:
    rows = []
    for season, homes, share in [("summer", 1_000, 0.6), ("winter", 1_000, 1.5), ("summer", 10_000, 0.6)]:
        cells, peak_mb = in_child(whole, season, homes, share)
        rows.append([season, f"{homes:,}", f"{share:.0%}", *cells, f"{peak_mb:,.0f} MB"])
    header = ["Season", "Homes", "Award", "Worst kWh", "RMS kWh", "RMS bound", "Time", "Answer", "Peak memory"]
    print_table("A whole dispatch", header, rows)


def cost(answer: Dispatch) -> float:
    return float(answer.total_compensation) - float(answer.boiler.result if answer.boiler else 0)


def against_milp(season: str) -> list[str]:
    request = parse_request(document(season, 1_000, 0.6))
    ours = timed(lambda: plan(request, Options()))
    worst_kwh = ours.value.quality.worst_deviation_kwh
    found, spent = approach(request, worst_kwh, MILP_SECONDS)
    row = [season, f"{worst_kwh:.3f}", f"{ours.cpu_seconds:.2f} s"]
    for target_kwh in (TARGET_KWH, worst_kwh):
        reached = [seconds for seconds, kwh in found if kwh <= target_kwh]
        sign, seconds = ("", reached[0]) if reached else ("> ", spent)
        row += [f"{sign}{seconds:.1f} s", f"{sign}{seconds / ours.cpu_seconds:.0f}"]
    return [*row, f"{cost(ours.value):.2f}", f"{least_cost(request, worst_kwh):.2f}"]


def milp() -> None:
    header = ["Season", "Worst kWh", "Plan", "MILP to 2.2 kWh", "Ratio", "MILP as close", "Ratio", "Cost", "Cost bound"]
    print_table("1,000 homes against one MILP", header, [against_milp("summer")])


if __name__ == "__main__":
    print_machine()
    for part in sys.argv[1:] or ["fleets", "milp"]:
        {"fleets": fleets, "milp": milp}[part]()
