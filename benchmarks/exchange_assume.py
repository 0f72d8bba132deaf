"""Clears a case file with assume-framework's pay-as-clear. Run by that package's interpreter, not the project's."""

import json
import sys
import time
from datetime import datetime, timedelta
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any


def clear(case: dict[str, Any]) -> dict[str, Any]:
    """Only the call to `clear` is timed. The case has one carrier."""
    objects, rrule = import_module("assume.common.market_objects"), import_module("dateutil.rrule")
    start, step = datetime.fromisoformat(case["horizon"]["start"]), timedelta(minutes=case["horizon"]["slot_minutes"])
    products = [(start + n * step, start + (n + 1) * step, None) for n in range(case["horizon"]["slots"])]
    config = objects.MarketConfig(
        opening_hours=rrule.rrule(rrule.DAILY, dtstart=start, until=start + timedelta(days=2)),
        market_products=[objects.MarketProduct(step, len(products), timedelta(0))],
    )
    market = import_module("assume.markets.clearing_algorithms.simple").PayAsClearRole(config)
    book = [
        {
            "bid_id": f"{bid['participant']}_{n}",
            "start_time": products[order["slot"]][0],
            "end_time": products[order["slot"]][1],
            "only_hours": None,
            "price": order["price"],
            "volume": order["kwh"] if order["side"] == "sell" else -order["kwh"],
            "agent_addr": bid["participant"],
        }
        for bid in case["bids"]
        for n, order in enumerate(bid["orders"])
    ]
    began = time.process_time()
    accepted, _, meta, _ = market.clear(book, products)
    return {
        "seconds": time.process_time() - began,
        "version": version("assume-framework"),
        "welfare": -sum(order["accepted_volume"] * order["price"] for order in accepted),
        "prices": [slot["max_price"] for slot in meta],
    }


if __name__ == "__main__":
    print(json.dumps(clear(json.loads(Path(sys.argv[1]).read_text()))))
