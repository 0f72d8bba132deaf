"""Rebuilds the paper's study: three hubs of 1,000 synthetic homes bid, are awarded, and dispatch their fleets."""

import argparse
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from scipy.optimize import brentq

from benchmarks.harness import print_table
from solvers.cases import parse_case
from solvers.clearing import clear, peak_to_average
from solvers.dispatch.answer import Dispatch
from solvers.dispatch.bidding import bid_from_fleet
from solvers.dispatch.dispatch import dispatch
from solvers.dispatch.example import GROUPS, Season, example_fleet
from solvers.dispatch.fleet import Fleet
from solvers.dispatch.request import parse_request
from solvers.horizon import Floats, Horizon, parse
from solvers.result import Result

Document = dict[str, Any]
SLOTS, CONTRACTED_GROUPS, ERRORS_PERCENT = 12, (8, 9, 10), (0, 4, 8, 12, 16, 20)
# The paper prints a and b per kWh, which gives absurd prices. Here a is per MWh, and b per MW of load.
SLOPE = np.array([-0.036] * 5 + [-0.035] * 5 + [-0.036] * 2) / 1_000
PER_LOAD = np.array([0.021] * 5 + [0.022] * 5 + [0.021] * 2) * 4 / 1_000


@dataclass(frozen=True)
class Figures:
    """Of all three hubs. Money is in dollars."""

    par_before: float
    par_after: float
    reduction_mwh: float
    worst_deviation_kwh: float
    summed_deviation_kwh: float
    revenue: float
    compensation: float
    boiler_result: float

    def column(self) -> dict[str, str]:
        margin = self.revenue - self.compensation
        return {
            "PAR before": f"{self.par_before:.2f}",
            "PAR after": f"{self.par_after:.2f}",
            "Reduction, MWh": f"{self.reduction_mwh:.1f}",
            "Worst deviation, kWh": f"{self.worst_deviation_kwh:.2f}",
            "Summed deviation, kWh": f"{self.summed_deviation_kwh:,.1f}",
            "Revenue, $": f"{self.revenue:,.0f}",
            "Compensation, $": f"{self.compensation:,.0f}",
            "Boiler result, $": f"{self.boiler_result:,.0f}",
            "Profit, $": f"{margin + self.boiler_result:,.0f}",
            "Profit with the loss as a gain, $": f"{margin - self.boiler_result:,.0f}",
        }


PAPER: dict[Season, Figures] = {
    "summer": Figures(2.13, 1.74, 13.43, 2.16, 7, 754, 441, -34),
    "winter": Figures(2.09, 1.78, 13.44, 1.03, 2, 850, 145, -117),
}


@dataclass(frozen=True)
class Town:
    horizon: Horizon
    fleets: list[Document]
    """The contracted homes of each hub."""
    bids: list[Document]
    load_kw: Floats
    """Of all homes, for the 24 hours from the event's start."""


def town_in(season: Season, homes: int, seed: int) -> Town:
    start = "2024-07-15T18:00:00+02:00" if season == "summer" else "2024-01-15T18:00:00+01:00"
    horizon = Horizon(start=datetime.fromisoformat(start), slot_minutes=15, slots=SLOTS)
    everyone = [example_fleet(homes, 3 * seed + n, season) for n in range(3)]
    fleets = [
        fleet | {"households": [home for n, home in enumerate(fleet["households"]) if n % GROUPS < groups]}
        for fleet, groups in zip(everyone, CONTRACTED_GROUPS, strict=True)
    ]
    bids = [
        {"participant": f"hub-{n + 1}", **bid_from_fleet(parse(Fleet, fleet), horizon)}
        for n, fleet in enumerate(fleets)
    ]
    load_kw = np.sum([run(horizon, fleet, [0.0] * SLOTS, "home").load_kw.before for fleet in everyone], axis=0)
    return Town(horizon, fleets, bids, load_kw)


def run(horizon: Horizon, fleet: Document, award_kwh: list[float], control: str) -> Dispatch:
    request = {"currency": "USD", "horizon": horizon.document(), "award_kwh": award_kwh}
    return dispatch(parse_request(request | {"fleet": fleet, "control": control}))


def auction(town: Town, flat_kw: float, price_factor: float) -> Result:
    config = {
        "price_slope": SLOPE.tolist(),
        "price_per_load": (PER_LOAD * price_factor).tolist(),
        "forecast_kwh": ((town.load_kw[:SLOTS] + flat_kw) * town.horizon.hours).tolist(),
    }
    head = {"mechanism": "demand_response", "currency": "USD", "horizon": town.horizon.document()}
    return clear(parse_case(head | {"config": config, "bids": town.bids}))


def fit(town: Town, paper: Figures) -> tuple[float, float]:
    """The flat load that gives the paper's PAR before, and the factor on b that then gives its revenue."""
    flat_kw = float((town.load_kw.max() - paper.par_before * town.load_kw.mean()) / (paper.par_before - 1))
    factor = brentq(lambda f: paper.revenue + float(auction(town, flat_kw, f).operator_surplus), 0, 100, xtol=1e-5)
    return flat_kw, float(factor)


def deliver(town: Town, flat_kw: float, awarded: Result, control: str, error_percent: int = 0) -> Figures:
    """A hub is paid for what it delivers, up to its award. The error is the share of homes that do not respond."""
    price = np.array([price or 0.0 for price in awarded.prices["electricity"]])
    answers = [
        run(town.horizon, _without(fleet, error_percent), [-kwh for kwh in entry.energy_kwh["electricity"]], control)
        for fleet, entry in zip(town.fleets, awarded.participants.values(), strict=True)
    ]
    before_kw = town.load_kw + flat_kw
    after_kw = before_kw + sum(np.subtract(a.load_kw.after, a.load_kw.before) for a in answers)
    deviation_kwh = np.abs([a.deviation_kwh for a in answers])
    return Figures(
        par_before=peak_to_average(before_kw) or np.nan,
        par_after=peak_to_average(after_kw) or np.nan,
        reduction_mwh=sum(sum(a.reduction_kwh) for a in answers) / 1_000,
        worst_deviation_kwh=float(deviation_kwh.max()),
        summed_deviation_kwh=float(deviation_kwh.sum()),
        revenue=sum(float(price @ np.clip(a.reduction_kwh, 0, a.award_kwh)) for a in answers),
        compensation=sum(float(a.total_compensation) for a in answers),
        boiler_result=sum(float(a.boiler.result) for a in answers if a.boiler),
    )


def _without(fleet: Document, percent: int) -> Document:
    homes = fleet["households"]
    # One fixed order, so that each larger error takes away the same homes and more.
    kept = np.random.default_rng(0).permutation(len(homes))[len(homes) * percent // 100 :]
    return fleet | {"households": [homes[n] for n in sorted(kept)]}


def report(season: Season, seed: int) -> None:
    town = town_in(season, 1_000, seed)
    flat_kw, factor = fit(town, PAPER[season])
    awarded = auction(town, flat_kw, factor)
    by_error = {percent: deliver(town, flat_kw, awarded, "group", percent) for percent in ERRORS_PERCENT}
    columns = {
        "Paper": PAPER[season].column(),
        "Nothing fitted": deliver(town, 0, auction(town, 0, 1), "group").column(),
        "Fitted": by_error[0].column(),
        "Fitted, by home": deliver(town, flat_kw, awarded, "home").column(),
    }
    offered_kwh = sum(np.sum(resource["max_kwh"]) for bid in town.bids for resource in bid["resources"])
    print_table(
        f"{season}: peak {town.load_kw.max():,.0f} kW, {offered_kwh / 1_000:.1f} MWh offered; "
        f"fitted are a flat load of {flat_kw:,.0f} kW and a factor of {factor:.3f} on b",
        ["", *columns],
        [[row, *(column[row] for column in columns.values())] for row in columns["Paper"]],
    )
    shown = ["PAR after", "Summed deviation, kWh", "Profit, $", "Profit with the loss as a gain, $"]
    print_table(
        f"{season}, fitted, with forecast errors",
        ["Error", *shown],
        [[f"{percent}%", *(figures.column()[name] for name in shown)] for percent, figures in by_error.items()],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--season", choices=list(PAPER), help="by default, both")
    parser.add_argument("--seed", type=int, default=0, help="draws other fleets")
    arguments = parser.parse_args()
    for season in [arguments.season] if arguments.season else PAPER:
        report(season, arguments.seed)


if __name__ == "__main__":
    main()
