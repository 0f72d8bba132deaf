"""One market for each mechanism, with a few days of history and tomorrow's auction open."""

import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from hubmarket.client import Client, Failed
from hubmarket.client.models import CreatedParticipant
from hubmarket.client.records import Totals
from solvers.cases import example_case
from solvers.errors import CannotClear
from solvers.mechanism import Mechanism
from solvers.registry import all_mechanisms

ZONE, SLOT_MINUTES, BIDDERS, DAYS = "Europe/Berlin", 60, 8, 3


def run_town(operator: Client) -> Iterator[tuple[str, Totals]]:
    """Yields each market's name and the totals of its dashboard."""
    people: dict[str, CreatedParticipant] = {}
    for mechanism in all_mechanisms():
        print(f"Running {DAYS} days of: {mechanism.title}", file=sys.stderr, flush=True)
        yield mechanism.title, operator.get_dashboard(_run_market(operator, mechanism, people)).totals


def _run_market(operator: Client, mechanism: Mechanism[Any, Any], people: dict[str, CreatedParticipant]) -> UUID:
    now = datetime.now(UTC)
    days = [now.date() - timedelta(days=ago) for ago in range(DAYS, 0, -1)]
    cases = [example_case(mechanism.name, day, ZONE, SLOT_MINUTES, BIDDERS, seed) for seed, day in enumerate(days)]
    market = operator.create_market(
        mechanism.title,
        mechanism.name,
        currency="EUR",
        timezone=ZONE,
        slot_minutes=SLOT_MINUTES,
        config=example_case(mechanism.name, days[0].replace(day=15), ZONE, SLOT_MINUTES, BIDDERS)["config"],
        schedule={"gate_time": "12:00"},
    )
    role = "prosumer" if "prosumer" in mechanism.roles else min(mechanism.roles)
    gate = now + timedelta(hours=1)
    for day, case in zip(days, cases, strict=True):
        auction = operator.create_auction(market.id, delivery_date=day, gate_closes_at=gate, config=case["config"])
        for bid in case["bids"]:
            name = bid.pop("participant")
            if name not in people:
                people[name] = operator.create_participant(name, role)
            operator.add_member(market.id, people[name].id)
            operator.with_key(people[name].api_key).put_bid(auction.id, bid)
        operator.close_auction(auction.id)
        try:
            operator.wait_for_result(auction.id)
        except Failed as error:
            raise CannotClear(error.reason) from None
    return market.id
