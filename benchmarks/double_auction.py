"""The double auction beside cvxpy and HiGHS, and its growth to a million orders: ./run bench double_auction"""

import argparse
import gc
import time
from functools import partial
from typing import Any

import numpy as np

import hubmarket
from benchmarks.harness import in_child, print_machine, print_table, timed
from solvers.cases import parse_case
from solvers.double_auction.book import read_books, worth
from solvers.double_auction.bundles import BUNDLES
from solvers.double_auction.models import DoubleCase
from solvers.double_auction.search import optimum


def synthetic_case(orders: int, slots: int, each: int, pricing: str = "trade_reduction", lots: int = 1) -> Any:
    """Each bidder has `each` orders, for random bundles at prices scattered about 2 a lot of power and 1 of heat."""
    rng = np.random.default_rng(0)
    bundles = np.array(BUNDLES)[rng.integers(8, size=orders)]
    prices = np.round(bundles @ [2.0, 1.0] + rng.normal(0, 0.5, orders), 6).tolist()
    rows = [
        {"slot": n % slots, "electricity": electricity, "heat": heat, "price": price, "lots": lots}
        for n, ((electricity, heat), price) in enumerate(zip(bundles.tolist(), prices, strict=True))
    ]
    return {
        "mechanism": "double_auction",
        "currency": "EUR",
        "horizon": {"start": "2025-01-15T00:00:00+01:00", "slot_minutes": 60, "slots": slots},
        "config": {"pricing": pricing, "lot_kwh": 10},
        "bids": [{"participant": f"trader-{n}", "orders": rows[n : n + each]} for n in range(0, orders, each)],
    }


def beside_highs() -> None:
    # Imported here, so that the processes whose memory is measured do not load cvxpy for it.
    from solvers.double_auction.plain import solve_program

    def best_welfare(case: DoubleCase, plain: bool) -> float:
        (book,), scale = read_books(case)
        return worth(book, solve_program(book, scale, 600) if plain else optimum(book)) / scale

    def whole(document: Any) -> float:
        return float(hubmarket.clear(document).details["best_welfare"])

    warm_up, document = synthetic_case(50, 1, 1), synthetic_case(10_000, 1, 1)
    best_welfare(parse_case(warm_up), True)
    whole(warm_up)
    case = parse_case(document)
    runs = {
        "cvxpy and HiGHS, the optimum": timed(partial(best_welfare, case, True)),
        "Exact search, the optimum": timed(partial(best_welfare, case, False)),
        "Exact search, all of `hubmarket.clear`": timed(partial(whole, document)),
    }
    slowest = next(iter(runs.values())).cpu_seconds
    rows = [[n, f"{r.cpu_seconds:.3f} s", f"{slowest / r.cpu_seconds:.0f}", f"{r.value:.6f}"] for n, r in runs.items()]
    print_table("10,000 one-lot bidders in a slot", ["Method", "CPU time", "Ratio", "Best welfare"], rows)


def whole_clearing(orders: int, pricing: str, lots: int) -> tuple[float, float]:
    """CPU seconds in all, and in Python's garbage collector."""
    document = synthetic_case(orders, 24, 24, pricing, lots)
    hubmarket.clear(synthetic_case(50, 1, 1))
    marks: list[float] = []
    gc.callbacks.append(lambda phase, info: marks.append(time.process_time()))
    seconds = timed(lambda: hubmarket.clear(document)).cpu_seconds
    gc.callbacks.pop()
    return seconds, sum(marks[1::2]) - sum(marks[::2])


def growth(sizes: list[int]) -> None:
    rows = []
    for pricing in ("trade_reduction", "vcg"):
        for orders, lots in [(sizes[0], 10**9), *((size, 1) for size in sizes)]:
            (seconds, collecting), mb = in_child(whole_clearing, orders, pricing, lots)
            times = [f"{seconds:.1f} s", *(f"{s / orders * 1e6:.0f} µs" for s in (seconds, collecting))]
            rows.append([f"`{pricing}`", f"{orders:,}", f"{lots:,}", *times, f"{mb:,.0f} MB"])
    header = ["Rule", "Orders", "Lots each", "CPU time", "Per order", "Of that, collecting", "Peak memory"]
    print_table("Whole clearings", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    sizes = parser.parse_args().orders
    print_machine()
    beside_highs()
    growth(sizes)
