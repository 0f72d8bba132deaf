"""Forecasts of a day, by what the cooperative then pays. One is chosen on a half year, and judged on the other."""

import math
from dataclasses import replace
from decimal import Decimal

from app.studies.replay import period_of
from app.studies.replay_options import ReplayFiles, ReplayOptions
from benchmarks.harness import print_table, shared_path
from solvers.replay.replay import replay
from solvers.sites.history import Method

FIRST_DAY = "2016-08-15"
LAST_DAY = "2017-07-30"
SOLAR_HOMES = 10
TERMS = {"currency": "USD", "timezone": "Etc/GMT+8", "export_price": 0.05}
METHODS = (
    Method(7, math.inf, 1),
    Method(28, math.inf, 1),
    *(Method(28, 7, sun_lean=lean) for lean in (0, 0.5, 1)),
)
HALVES = {
    "Odd months": (1, 3, 5, 7, 9, 11),
    "Even months": (2, 4, 6, 8, 10, 12),
    "August to January": (8, 9, 10, 11, 12, 1),
    "February to July": (2, 3, 4, 5, 6, 7),
}


def cooperative() -> ReplayFiles:
    names = ("members", "meters", "prices")
    return ReplayFiles(*(shared_path(f"data/cooperative/{name}.csv").read_bytes() for name in names))


def main() -> None:
    files = cooperative()
    options = ReplayOptions(**TERMS, first_day=FIRST_DAY, last_day=LAST_DAY, skip_unknown=True)
    solar_homes = replace(files, members=b"\n".join(files.members.splitlines()[: 1 + SOLAR_HOMES]))
    periods = [period_of(one, options)[0] for one in (files, solar_homes)]
    rows = []
    for method in METHODS:
        ways = [replay(one, ["uniform"], [], [], lambda *step: None, method=method).ways["uniform"] for one in periods]
        by_month = {int(month[-2:]): Decimal(saved) for month, saved in ways[0].saved_by_month.items()}
        halves = [f"{sum(by_month[month] for month in months):,.0f}" for months in HALVES.values()]
        rows.append([*vars(method).values(), *halves, *(f"{way.share_of_limit:.1%}" for way in ways)])
    header = ["Days", "Half-life", "Unlike days", "Lean", *HALVES, "Of the limit", "The solar homes alone"]
    print_table("Saved against going alone, in USD", header, rows)


if __name__ == "__main__":
    main()
