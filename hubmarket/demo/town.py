"""One market for each mechanism, with a few days of history and tomorrow's auction open."""

import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from solvers.cases import example_case
from solvers.errors import CannotClear
from solvers.mechanism import Mechanism
from solvers.registry import all_mechanisms

ZONE, SLOT_MINUTES, BIDDERS, DAYS = "Europe/Berlin", 60, 8, 3


def run_town(api: httpx.Client) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields each market's name and the totals of its dashboard."""
    people: dict[str, Any] = {}
    for mechanism in all_mechanisms():
        print(f"Running {DAYS} days of: {mechanism.title}", file=sys.stderr, flush=True)
        market_id = _run_market(api, mechanism, people)
        yield mechanism.title, _call(api, "GET", f"/v1/markets/{market_id}/dashboard")["totals"]


def _run_market(api: httpx.Client, mechanism: Mechanism[Any, Any], people: dict[str, Any]) -> str:
    now = datetime.now(UTC)
    days = [now.date() - timedelta(days=ago) for ago in range(DAYS, 0, -1)]
    cases = [example_case(mechanism.name, day, ZONE, SLOT_MINUTES, BIDDERS, seed) for seed, day in enumerate(days)]
    usual = example_case(mechanism.name, days[0].replace(day=15), ZONE, SLOT_MINUTES, BIDDERS)
    terms = {"currency": "EUR", "timezone": ZONE, "slot_minutes": SLOT_MINUTES, "config": usual["config"]}
    new = {"name": mechanism.title, "mechanism": mechanism.name, "schedule": {"gate_time": "12:00"}, **terms}
    market_id: str = _call(api, "POST", "/v1/markets", new)["id"]
    for day, case in zip(days, cases, strict=True):
        gate = (now + timedelta(hours=1)).isoformat()
        opening = {"delivery_date": str(day), "gate_closes_at": gate, "config": case["config"]}
        auction = f"/v1/auctions/{_call(api, 'POST', f'/v1/markets/{market_id}/auctions', opening)['id']}"
        for bid in case["bids"]:
            name = bid.pop("participant")
            if name not in people:
                role = "prosumer" if "prosumer" in mechanism.roles else min(mechanism.roles)
                people[name] = _call(api, "POST", "/v1/participants", {"name": name, "role": role})
            _call(api, "POST", f"/v1/markets/{market_id}/members", {"participant_id": people[name]["id"]})
            _call(api, "PUT", f"{auction}/bid", bid, people[name]["api_key"])
        _call(api, "POST", f"{auction}/close")
        while (found := _call(api, "GET", auction))["state"] in ("closed", "clearing"):
            time.sleep(0.05)
        if found["state"] != "published":
            raise CannotClear(found["reason"])
    return market_id


def _call(api: httpx.Client, method: str, path: str, body: Any = None, api_key: str | None = None) -> Any:
    headers = {"Authorization": f"Bearer {api_key}"} if api_key else None
    return api.request(method, path, json=body, headers=headers).raise_for_status().json()
