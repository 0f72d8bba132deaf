"""The town's markets beside its cooperative, one for each other mechanism, with their history replayed day by day."""

import sys
import time
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID

from app.markets.schedule import ONE_DAY, Schedule
from hubmarket.client import Client, Failed
from hubmarket.client.models import CreatedParticipant
from hubmarket.demo.clock import ZONE, ReplayClock
from solvers.advice.request import is_advisable
from solvers.cases import example_case
from solvers.community.mechanism import MECHANISM as COOPERATIVE
from solvers.dispatch.example import example_fleet
from solvers.errors import CannotClear
from solvers.horizon import is_series
from solvers.mechanism import Mechanism
from solvers.registry import all_mechanisms

SLOT_MINUTES = 60
BIDDERS = 6
FLEET_HOMES = 400
SCHEDULE = Schedule(gate_time="12:00")
HUB = "hub-1"
"""The hub operator that a visitor can sign in as."""
# By bus of the example's feeder, who pays for its fixed load.
LOAD_PAYERS = {"farm": "farm", "hill": "hill-cottages", "bridge": "bridge-inn", "works": "sawmill", "school": "school"}
# By mechanism: the market's name, and those of its bidders. Each bids in that one market.
MARKETS = {
    "hub_auction": ("Station Court flats", [f"flat-{n}" for n in range(1, 7)]),
    "double_auction": ("Craft yard", ["joinery", "chp-unit", "laundry", "solar-shed", "boiler-house", "battery-yard"]),
    "exchange": ("High Street exchange", ["grocer", "chemist", "cafe", "butcher", "bookshop", "florist"]),
    "network": ("Hill village feeder", ["heat-plant", *LOAD_PAYERS.values()]),
    "demand_response": ("Evening peak call", [f"hub-{n}" for n in range(1, 7)]),
}


class Town:
    def __init__(self, operator: Client, clock: ReplayClock, days: int) -> None:
        self.operator = operator
        self.clock = clock
        self.next_day = SCHEDULE.first_delivery(datetime.now(UTC), ZONE)
        self.days = [self.next_day - ago * ONE_DAY for ago in range(days, 0, -1)]
        self.people: dict[str, CreatedParticipant] = {}
        self.markets: dict[str, UUID] = {}

    def found(self) -> None:
        for mechanism in all_mechanisms():
            if mechanism is not COOPERATIVE:
                self.markets[mechanism.name] = self._market(mechanism)
        for market_id in (market_id for name, market_id in self.markets.items() if is_advisable(name)):
            self.operator.add_member(market_id, self.people[HUB].id)

    def clear(self, day: date) -> None:
        print(f"Clearing day {self.days.index(day) + 1} of {len(self.days)}", file=sys.stderr, flush=True)
        gate = SCHEDULE.gate(day, ZONE)
        self.clock.go_to(gate - timedelta(minutes=10))
        for auction_id in [self._auction(name, day, gate) for name in self.markets]:
            self._await(auction_id)

    def open_next_day(self) -> None:
        """Everyone has a standing bid. Returns once every market, the cooperative too, has an open auction."""
        self._as(HUB).put_fleet(example_fleet(FLEET_HOMES))
        for name, market_id in self.markets.items():
            self.operator.change_market(market_id, schedule=SCHEDULE.document())
            for bid in self._usual(name)["bids"]:
                self._as(bid.pop("participant")).put_standing_bid(market_id, bid)
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            if len({one.market_id for one in self.operator.list_auctions("open")}) > len(self.markets):
                return
            time.sleep(0.1)

    def _usual(self, mechanism: str) -> dict[str, Any]:
        # No clock changes on the 15th of a month.
        return _case(mechanism, self.next_day.replace(day=15))

    def _market(self, mechanism: Mechanism[Any, Any]) -> UUID:
        usual = self._usual(mechanism.name)
        market = self.operator.create_market(
            MARKETS.get(mechanism.name, (mechanism.title,))[0],
            mechanism.name,
            currency="EUR",
            timezone=ZONE,
            slot_minutes=SLOT_MINUTES,
            config=usual["config"],
        )
        for name in (bid["participant"] for bid in usual["bids"]):
            role = "prosumer" if "prosumer" in mechanism.roles else min(mechanism.roles)
            self.people[name] = self.operator.create_participant(name, role)
            self.operator.add_member(market.id, self.people[name].id)
        return market.id

    def _auction(self, mechanism: str, day: date, gate: datetime) -> UUID:
        case = _case(mechanism, day)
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

    def _as(self, name: str) -> Client:
        return self.operator.with_key(self.people[name].api_key)


def _case(mechanism: str, day: date) -> dict[str, Any]:
    case = example_case(mechanism, day, ZONE, SLOT_MINUTES, BIDDERS, seed=day.toordinal())
    names = MARKETS[mechanism][1] if mechanism in MARKETS else [f"{mechanism}-{n + 1}" for n in range(BIDDERS)]
    for bid, name in zip(case["bids"], names, strict=True):
        bid["participant"] = name
    for bus in case["config"].get("power", {}).get("buses", []):
        if bus["name"] in LOAD_PAYERS:
            bus["member"] = LOAD_PAYERS[bus["name"]]
    return case | {"config": _own_values(case["config"])}


def _own_values(part: Any) -> Any:
    """Series that equal the example's would have the console warn of sample values on every page."""
    if is_series(part):
        return [float(f"{0.99 * value:.4g}") for value in part]
    if isinstance(part, dict):
        return {key: _own_values(value) for key, value in part.items()}
    return [_own_values(item) for item in part] if isinstance(part, list) else part
