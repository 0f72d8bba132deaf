"""A request for advice: the caller's own estimate of a network market, and the hub that is to bid in it."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field

from solvers.cases import NamedBid, parse_bid, parse_case
from solvers.devices.models import Devices, Grid
from solvers.errors import InvalidInput, Problem, invalid
from solvers.fields import (
    FIRST_FAULT,
    Carrier,
    Model,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    Series,
    named_apart,
)
from solvers.horizon import Floats, Horizon, parse
from solvers.mechanism import Bidder, Case
from solvers.network.mechanism import MECHANISM
from solvers.network.vetting import require_assigned

MOST_SCENARIOS = 50
Method = Literal["fast", "kkt"]


class PriceRange(Model):
    """The prices per kWh that the hub may bid."""

    min: Series
    max: Series


class HeatPriceRange(PriceRange):
    mean_max: Number | None = None
    """The most that the bid's prices may average over all slots."""


class Hub(Model):
    """An order that the hub cannot place has a limit of 0 kW, and needs no node and no prices."""

    participant: Name
    bus: Name | None = None
    heat_node: Name | None = None
    sell_kw: NonNegativeSeries = 0.0
    buy_kw: NonNegativeSeries = 0.0
    heat_kw: NonNegativeSeries = 0.0
    devices: Devices
    sell_price: PriceRange | None = None
    buy_price: PriceRange | None = None
    heat_price: HeatPriceRange | None = None


class Scenario(Model):
    """One way in which the day's prices may turn out. What is left out stays as in the request."""

    name: Name
    weight: Positive
    """Weights are scaled to add up to 1."""
    import_price: Series | None = None
    """At the feeder's slack bus."""
    device_prices: Annotated[dict[Name, Series], FIRST_FAULT] = Field(default_factory=dict)
    """The import price of the hub's own grid devices, such as its gas supply, by name."""
    bids: Annotated[list[NamedBid], FIRST_FAULT] | None = None
    """All the others' bids."""
    sell_price: PriceRange | None = None
    buy_price: PriceRange | None = None
    heat_price: HeatPriceRange | None = None


class AdviceFields(Model):
    """What a request holds beside the fields of a `network` case."""

    model_config = ConfigDict(extra="ignore")

    hub: Hub
    method: Method = "fast"
    time_limit_seconds: Annotated[NonNegative, Field(gt=0, le=3_600)] = 300.0
    """For each search: the request's own, and each scenario's."""
    scenarios: Annotated[list[Scenario], Field(max_length=MOST_SCENARIOS), AfterValidator(named_apart)] = Field([])


@dataclass(frozen=True)
class Trade:
    """One of the hub's three possible orders, with the limits on it in each slot."""

    name: Literal["sell", "buy", "heat"]
    carrier: Carrier
    side: Literal["sell", "buy"]
    node: str
    max_kw: Floats
    min_price: Floats
    max_price: Floats
    mean_max_price: float | None = None

    @property
    def sign(self) -> int:
        """1 where the hub gives energy and takes money."""
        return 1 if self.side == "sell" else -1


@dataclass(frozen=True)
class AdviceRequest:
    case: Case[Any, Any]
    """The market without the hub."""
    hub: Hub
    trades: dict[str, Trade]
    """Those of "sell", "buy" and "heat" that the hub can place."""
    method: Method
    time_limit_seconds: float
    scenarios: tuple["WeightedRequest", ...] = ()

    @property
    def horizon(self) -> Horizon:
        return self.case.horizon


@dataclass(frozen=True)
class WeightedRequest:
    name: str
    probability: float
    request: AdviceRequest


def is_advisable(mechanism: str) -> bool:
    return mechanism == MECHANISM.name


def parse_request(document: Any) -> AdviceRequest:
    if not isinstance(document, dict):
        raise invalid("", "must be an object")
    if document.get("mechanism") != "network":
        raise invalid("mechanism", "must be 'network', the only mechanism for which there is bid advice")
    market = {key: value for key, value in document.items() if key not in AdviceFields.model_fields}
    case = parse_case(market)
    asked = parse(AdviceFields, document, case.horizon)
    request = AdviceRequest(case, asked.hub, _trades(case, asked.hub), asked.method, asked.time_limit_seconds)
    total = sum(scenario.weight for scenario in asked.scenarios)
    scenarios = []
    for n, scenario in enumerate(asked.scenarios):
        try:
            scenarios.append(WeightedRequest(scenario.name, scenario.weight / total, _under(request, market, scenario)))
        except InvalidInput as error:
            problems = (Problem(p.field.removeprefix("hub."), p.cause) for p in error.problems)
            raise InvalidInput(*problems).under(f"scenarios[{n}]") from None
    return replace(request, scenarios=tuple(scenarios))


def _under(request: AdviceRequest, market: dict[str, Any], scenario: Scenario) -> AdviceRequest:
    market = dict(market)
    if scenario.import_price is not None:
        if request.case.config.power is None:
            raise invalid("import_price", "there is no electricity market")
        power = {**market["config"]["power"], "import_price": scenario.import_price}
        market["config"] = {**market["config"], "power": power}
    if scenario.bids is not None:
        market["bids"] = [bid.model_dump() for bid in scenario.bids]
    devices = {device.name: device for device in request.hub.devices}
    for name, price in scenario.device_prices.items():
        if not isinstance(devices.get(name), Grid):
            raise invalid(f"device_prices.{name}", "is no grid device of the hub")
        devices[name] = devices[name].model_copy(update={"import_price": price})
    ranges = {key: new for key in ("sell_price", "buy_price", "heat_price") if (new := getattr(scenario, key))}
    hub = request.hub.model_copy(update={"devices": list(devices.values()), **ranges})
    case = parse_case(market)
    return replace(request, case=case, hub=hub, trades=_trades(case, hub))


def _trades(case: Case[Any, Any], hub: Hub) -> dict[str, Trade]:
    """A market that the case lacks is left out, so that one description of a hub serves with either or both."""
    if hub.participant in case.bids:
        raise invalid("hub.participant", f"'{hub.participant}' also stands in bids, which are the others' only")
    require_assigned(case)
    trades = []
    if case.config.power is not None:
        trades += [_trade(case, hub, "sell", "bus"), _trade(case, hub, "buy", "bus")]
    if case.config.heat is not None:
        trades.append(_trade(case, hub, "heat", "heat_node"))
    if not any(trades):
        raise invalid("hub", "has nothing to bid: set sell_kw, buy_kw or heat_kw above 0 for a market of this case")
    return {trade.name: trade for trade in trades if trade}


def _trade(case: Case[Any, Any], hub: Hub, name: Literal["sell", "buy", "heat"], place: str) -> Trade | None:
    horizon = case.horizon
    max_kw = horizon.array(getattr(hub, f"{name}_kw"))
    node = getattr(hub, place)
    prices = getattr(hub, f"{name}_price")
    if not max_kw.any():
        return None
    for field, value in ((place, node), (f"{name}_price", prices)):
        if value is None:
            raise invalid(f"hub.{field}", f"is required, because {name}_kw is above 0")
    low = horizon.array(prices.min)
    high = horizon.array(prices.max)
    mean_max = getattr(prices, "mean_max", None)
    if (crossed := np.flatnonzero(low > high)).size:
        slot = crossed[0]
        raise invalid(f"hub.{name}_price.min", f"{low[slot]:g} is above max, {high[slot]:g}, at {horizon.label(slot)}")
    if mean_max is not None and mean_max < low.mean() - 1e-12:
        raise invalid("hub.heat_price.mean_max", f"{mean_max:g} is below the mean of min, {low.mean():g}")
    carrier: Carrier = "heat" if name == "heat" else "electricity"
    trade = Trade(name, carrier, "buy" if name == "buy" else "sell", node, max_kw, low, high, mean_max)
    order = {"carrier": carrier, "node": node, "side": trade.side, "max_kw": 1.0, "price": 0.0}
    try:
        MECHANISM.vet(case, parse_bid(MECHANISM, case, {"orders": [order]}), Bidder(hub.participant, "hub_operator"))
    except InvalidInput as error:
        raise invalid(f"hub.{place}", error.problems[0].cause) from None
    return trade
