"""The community's sharing rules: speed against a fresh solve per coalition, and how far the exact nucleolus reaches."""

import argparse
import copy
from datetime import date
from typing import Any

import numpy as np

import hubmarket
from benchmarks.harness import in_child, print_machine, print_table, shared_case, timed
from solvers.cases import example_case, parse_case
from solvers.community.coalitions.game import CommunityGame
from solvers.community.members import kinds
from solvers.community.plain import coalition_welfare
from solvers.games.game import Counts, Game, gray_walk
from solvers.games.nucleolus import listed_nucleolus
from solvers.horizon import Floats
from solvers.mechanism import Case, Options

CASE = "community-distinct-12"
SAMPLED_COALITIONS = 60
TEN_MINUTES = 600.0


def varied_community(members: int) -> dict[str, Any]:
    """The public case's members in turn. After the twelfth, each has its loads shifted and scaled at random."""
    document: dict[str, Any] = shared_case(CASE)
    originals, random = document["bids"], np.random.default_rng(0)
    document["bids"] = [copy.deepcopy(originals[n % len(originals)]) for n in range(members)]
    for n, bid in enumerate(document["bids"][len(originals) :]):
        bid["participant"] = f"varied-{n}"
        for device in bid["devices"]:
            if device["kind"] == "load":
                shifted_kw = np.roll(device["demand_kw"], random.integers(-3, 4))
                device["demand_kw"] = (shifted_kw * random.uniform(0.6, 1.2, len(shifted_kw))).round(3).tolist()
    return document


def synthetic_community(members: int) -> dict[str, Any]:
    return example_case("community", date(2024, 1, 17), "Europe/Berlin", 60, members)


def game_of(case: Case[Any, Any], seconds: float = TEN_MINUTES) -> CommunityGame:
    return CommunityGame(kinds(case), case.horizon, Options(), seconds)


def generated(case: Case[Any, Any], seconds: float = TEN_MINUTES) -> tuple[Floats | None, int]:
    game = game_of(case, seconds)
    shares = game.nucleolus()
    return shares.per_member if shares else None, game.coalitions_valued


def listed(case: Case[Any, Any]) -> Floats:
    game = game_of(case)
    game.shapley()
    shares = game.nucleolus()
    assert shares is not None and shares.method == "listed"
    return shares.per_member


def speed(full: bool) -> None:
    case = parse_case(shared_case(CASE))
    members = kinds(case)

    def welfare(coalition: Counts) -> float:
        return coalition_welfare(case, members.names(coalition), TEN_MINUTES)

    fast, by_list = timed(lambda: generated(case)), timed(lambda: listed(case))
    shares, valued = fast.value
    assert shares is not None
    coalitions = np.array(list(gray_walk(members.counts)))[1:]
    if full:
        game = Game(members.counts, welfare)
        plain = timed(lambda: listed_nucleolus(game))
        plain_seconds, expected = plain.cpu_seconds, plain.value - [game(single) for single in game.singles()]
    else:
        sample = np.random.default_rng(0).choice(coalitions, SAMPLED_COALITIONS, replace=False)
        plain_seconds = timed(lambda: list(map(welfare, sample))).cpu_seconds * len(coalitions) / len(sample)
        published = shared_case(f"{CASE}.expected")["shares"]["nucleolus"]
        expected = np.array([published[name] for name in case.bids])
    baseline = "Fresh cvxpy solves" + ("" if full else f", from {SAMPLED_COALITIONS}")
    rows = [[baseline, f"{len(coalitions):,}", f"{plain_seconds:.1f} s", "1", ""]]
    for method, count, seconds, found in (
        ("Listed in one warm model", len(coalitions), by_list.cpu_seconds, by_list.value),
        ("Generated", valued, fast.cpu_seconds, shares),
    ):
        difference = f"{np.abs(found - expected).max():.1e} EUR"
        rows.append([method, f"{count:,}", f"{seconds:.1f} s", f"{plain_seconds / seconds:.0f}", difference])
    print_table(f"Nucleolus of {CASE}", ["Method", "Coalitions", "CPU time", "Ratio", "Largest difference"], rows)


def nucleolus_row(members: int, seconds: float) -> list[str]:
    case = parse_case(varied_community(members))
    run = timed(lambda: generated(case, seconds))
    shares, valued = run.value
    return [str(members), "no" if shares is None else "yes", f"{valued:,}", f"{run.cpu_seconds:.1f} s"]


def sizes(members: list[int], seconds: float) -> None:
    header, rows = ["Members", "Proven", "Coalitions valued", "CPU time", "Peak memory"], []
    for count in members:
        row, megabytes = in_child(nucleolus_row, count, seconds)
        rows.append([*row, f"{megabytes:.0f} MB"])
        print(*rows[-1], sep=", ", flush=True)
    print_table("Exact nucleolus of distinct members", header, rows)


def clearing_seconds(members: int, pricing: str) -> float:
    document = synthetic_community(members)
    document["config"]["pricing"] = pricing
    return timed(lambda: hubmarket.clear(document)).cpu_seconds


def clearings(members: list[int], pricing: str) -> None:
    runs = [(count, *in_child(clearing_seconds, count, pricing)) for count in members]
    rows = [[f"{count:,}", f"{seconds:.1f} s", f"{megabytes:.0f} MB"] for count, seconds, megabytes in runs]
    print_table(f"Clearing under {pricing}", ["Members", "CPU time", "Peak memory"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("speed").add_argument("--full", action="store_true", help="solve every coalition plainly")
    reach = parts.add_parser("sizes")
    reach.add_argument("members", type=int, nargs="*", default=[16, 20, 24])
    reach.add_argument("--seconds", type=float, default=TEN_MINUTES, help="the time limit at each size")
    whole = parts.add_parser("clear")
    whole.add_argument("members", type=int, nargs="*", default=[1_000])
    whole.add_argument("--pricing", default="uniform")
    arguments = parser.parse_args()
    print_machine()
    if arguments.part == "speed":
        speed(arguments.full)
    elif arguments.part == "sizes":
        sizes(arguments.members, arguments.seconds)
    else:
        clearings(arguments.members, arguments.pricing)


if __name__ == "__main__":
    main()
