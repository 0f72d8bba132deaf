"""The exchange: its growth to a million orders, and its time beside the plain model and assume-framework."""

import argparse
import json
import math
import subprocess
from collections.abc import Callable
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import hubmarket
from benchmarks.harness import T, Timed, in_child, print_machine, print_table, shared_case, timed
from solvers.cases import parse_case
from solvers.exchange.book import read_book
from solvers.exchange.curves import build_curves
from solvers.exchange.matching import Match, crossing_units, match
from solvers.exchange.models import ExchangeCase

ORDERS_PER_BID = 100
REPEATS = 3


def synthetic_case(orders: int, slots: int = 24, rounded: bool = True) -> dict[str, Any]:
    """Both sides draw prices from one bell curve, so about half the orders trade."""
    rng = np.random.default_rng(0)
    kwh, price = rng.uniform(0.1, 10, orders), rng.normal(0.15, 0.1, orders)
    if rounded:
        kwh, price = kwh.round(3), price.round(4)
    columns = rng.integers(slots, size=orders), rng.integers(2, size=orders), kwh, price
    rows = [
        {"slot": slot, "carrier": "electricity", "side": ("buy", "sell")[side], "kwh": amount, "price": limit}
        for slot, side, amount, limit in zip(*(column.tolist() for column in columns), strict=True)
    ]
    bids = [{"participant": f"p{n}", "orders": rows[n : n + ORDERS_PER_BID]} for n in range(0, orders, ORDERS_PER_BID)]
    horizon = {"start": "2024-07-17T00:00:00+02:00", "slot_minutes": 60, "slots": slots}
    return {"mechanism": "exchange", "currency": "EUR", "horizon": horizon, "config": {}, "bids": bids}


def whole_seconds(orders: int, rounded: bool) -> float:
    hubmarket.clear(synthetic_case(ORDERS_PER_BID))
    document = synthetic_case(orders, rounded=rounded)
    return timed(lambda: hubmarket.clear(document)).cpu_seconds


def growth() -> None:
    rows = []
    first: dict[bool, float] = {}
    for rounded, orders in product((True, False), (10_000, 100_000, 1_000_000)):
        seconds, peak_mb = in_child(whole_seconds, orders, rounded)
        pace = seconds / (orders * math.log(orders))
        name = f"{orders:,}" + ("" if rounded else ", unrounded")
        rows.append([name, f"{seconds:.2f} s", f"{pace / first.setdefault(rounded, pace):.2f}", f"{peak_mb:,.0f} MB"])
    print_table("Growth", ["Orders", "CPU time", "Per n log n, against 10,000", "Peak memory"], rows)


def core(case: ExchangeCase) -> Match:
    book = read_book(case)
    curves = build_curves(book)
    return match(book, curves, crossing_units(curves))


def run_assume(python: Path, document: dict[str, Any]) -> Any:
    script = Path(__file__).resolve().with_name("exchange_assume.py")
    # It writes a log into its working directory.
    with TemporaryDirectory() as folder:
        Path(folder, "case.json").write_text(json.dumps(document))
        command = [str(python.absolute()), "-I", str(script), "case.json"]
        return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)


def best(work: Callable[[], T]) -> Timed[T]:
    return min((timed(work) for _ in range(REPEATS)), key=lambda run: run.cpu_seconds)


def side_by_side(name: str, document: dict[str, Any], python: Path | None) -> list[str]:
    case = parse_case(document)
    ours, whole = best(lambda: core(case)), best(lambda: hubmarket.clear(document))
    plain = timed(lambda: hubmarket.clear(document, method="plain"))
    if (plain.value.prices, plain.value.participants) != (whole.value.prices, whole.value.participants):
        raise SystemExit(f"{name}: the plain model gives another result")
    row = [name, *(f"{1000 * run.cpu_seconds:,.1f} ms" for run in (ours, whole, plain))]
    if python is None:
        return [*row, "not run", "", "", ""]
    theirs = min((run_assume(python, document) for _ in range(REPEATS)), key=lambda run: run["seconds"])
    same = sum(map(math.isclose, theirs["prices"], (p or 0 for p in whole.value.prices["electricity"])))
    print(f"{name}: assume-framework {theirs['version']} has the same price in {same} of {case.horizon.slots} slots")
    return [
        *row,
        f"{1000 * theirs['seconds']:,.1f} ms",
        *(f"{theirs['seconds'] / run.cpu_seconds:,.1f}" for run in (ours, whole)),
        "yes" if math.isclose(theirs["welfare"], whole.value.welfare, rel_tol=1e-9) else "no",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assume-python", type=Path, help="an interpreter that has assume-framework")
    python = parser.parse_args().assume_python
    if python and not python.is_file():
        parser.error(f"--assume-python: {python} is not a file")
    print_machine()
    hubmarket.clear(synthetic_case(ORDERS_PER_BID), method="plain")
    books = {f"{orders:,} orders": synthetic_case(orders) for orders in (1_000, 10_000, 100_000)}
    books["JEPX, 15 January 2024"] = shared_case("exchange-jepx-2024-01-15")
    header = ["Book", "Core", "Whole", "Whole, plain", "ASSUME", "ASSUME / core", "ASSUME / whole", "Same welfare"]
    print_table("Side by side", header, [side_by_side(name, book, python) for name, book in books.items()])
    growth()


if __name__ == "__main__":
    main()
