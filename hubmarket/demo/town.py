"""One market for each mechanism, with its history replayed day by day and the next auction open for bids."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID

from app.markets.schedule import ONE_DAY, Schedule
from hubmarket.client import Client, Failed
from hubmarket.client.models import CreatedParticipant
from solvers.advice.request import is_advisable
from solvers.cases import example_case
from solvers.dispatch.example import example_fleet
from solvers.errors import CannotClear
from solvers.mechanism import Mechanism
from solvers.registry import all_mechanisms

ZONE = "Europe/Berlin"
SLOT_MINUTES = 60
BIDDERS = 6
FLEET_HOMES = 400
SCHEDULE = Schedule(gate_time="12:00")
# The participants that a visitor can sign in as.
HOME = "home-1"
HUB = "hub-1"


@dataclass
class ReplayClock:
    """The real time, less `behind`."""

    behind: timedelta = timedelta()

    def __call__(self) -> datetime:
        return datetime.now(UTC) - self.behind

    def go_to(self, moment: datetime) -> None:
        self.behind = max(timedelta(), datetime.now(UTC) - moment)


class Town:
    def __init__(self, operator: Client, clock: ReplayClock, days: int) -> None:
        self.operator = operator
        self.clock = clock
        self.next_day = SCHEDULE.first_delivery(datetime.now(UTC), ZONE)
        self.days = [self.next_day - ago * ONE_DAY for ago in range(days, 0, -1)]
        self.people: dict[str, CreatedParticipant] = {}
        self.markets: dict[str, UUID] = {}

    def found(self, give_password: Callable[[str], None]) -> None:
        for mechanism in all_mechanisms():
            self.markets[mechanism.name] = self._market(mechanism)
        for name in ("operator", HOME, HUB):
            give_password(name)
        for market_id in (market_id for name, market_id in self.markets.items() if is_advisable(name)):
            self.operator.add_member(market_id, self.people[HUB].id)
        self._as(HUB).put_fleet(example_fleet(FLEET_HOMES))

    def replay(self) -> None:
        history: list[tuple[str, UUID]] = []
        for n, day in enumerate(self.days):
            print(f"Clearing day {n + 1} of {len(self.days)}", file=sys.stderr, flush=True)
            gate = SCHEDULE.gate(day, ZONE)
            self.clock.go_to(gate - timedelta(minutes=10))
            auctions = {name: self._auction(name, day, gate, seed=n) for name in self.markets}
            for auction_id in auctions.values():
                self._await(auction_id)
            history += auctions.items()
        self.clock.behind = timedelta()
        self._meter(*history[0])

    def open_next_day(self) -> None:
        """Everyone has a standing bid, but for one market that awaits the visitor's."""
        for n, (name, market_id) in enumerate(self.markets.items()):
            self.operator.change_market(market_id, schedule=SCHEDULE.document())
            for bid in self._usual(name)["bids"]:
                if (bidder := bid.pop("participant")) != HOME or n:
                    self._as(bidder).put_standing_bid(market_id, bid)
        deadline = time.monotonic() + 30
        while len(list(self.operator.list_auctions("open"))) < len(self.markets) and time.monotonic() < deadline:
            time.sleep(0.1)

    def _usual(self, mechanism: str) -> dict[str, Any]:
        # No clock changes on the 15th of a month.
        return example_case(mechanism, self.next_day.replace(day=15), ZONE, SLOT_MINUTES, BIDDERS)

    def _market(self, mechanism: Mechanism[Any, Any]) -> UUID:
        usual = self._usual(mechanism.name)
        market = self.operator.create_market(
            mechanism.title,
            mechanism.name,
            currency="EUR",
            timezone=ZONE,
            slot_minutes=SLOT_MINUTES,
            config=usual["config"],
        )
        for name in (bid["participant"] for bid in usual["bids"]):
            if name not in self.people:
                role = "prosumer" if "prosumer" in mechanism.roles else min(mechanism.roles)
                self.people[name] = self.operator.create_participant(name, role)
            self.operator.add_member(market.id, self.people[name].id)
        return market.id

    def _auction(self, mechanism: str, day: date, gate: datetime, seed: int) -> UUID:
        case = example_case(mechanism, day, ZONE, SLOT_MINUTES, BIDDERS, seed)
        market_id = self.markets[mechanism]
        # Just after a gate, the replay has caught up with the real clock.
        gate = max(gate, self.clock() + timedelta(minutes=5))
        auction = self.operator.create_auction(market_id, delivery_date=day, gate_closes_at=gate, config=case["config"])
        for bid in case["bids"]:
            self._as(bid.pop("participant")).put_bid(auction.id, bid)
        self.operator.close_auction(auction.id)
        return auction.id

    def _await(self, auction_id: UUID) -> None:
        try:
            self.operator.wait_for_result(auction_id)
        except Failed as error:
            raise CannotClear(error.reason) from None

    def _meter(self, mechanism: str, auction_id: UUID) -> None:
        """A home that takes a little more than its award by day, and a little less by night."""
        market_id = self.markets[mechanism]
        result = self.operator.get_result(auction_id)
        self.operator.put_imbalance_prices(market_id, {"electricity": {"more": 0.45, "less": 0.08}})
        rows = [
            f"{result.horizon.slot_start(slot).isoformat()},{kwh * (1.15 if 8 <= slot < 20 else 0.95):.4f}"
            for slot, kwh in enumerate(result.participants[HOME].energy_kwh["electricity"])
        ]
        self.operator.upload_readings(market_id, self.people[HOME].id, "\n".join(["Start,kWh", *rows]).encode())

    def _as(self, name: str) -> Client:
        return self.operator.with_key(self.people[name].api_key)
