"""What advice answers. Money is in the request's currency, over the whole horizon."""

from typing import Any

from solvers.advice.request import Method
from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.result import Check, Output


class MarketFigures(Output):
    """The hub's trade in one market, as it really cleared."""

    sold_kw: list[float]
    bought_kw: list[float]
    revenue: float
    cost: float


class Optimality(Output):
    upper_bound: float
    gap: float
    """The bound less the profit, over the larger of the two in size."""
    covers: str
    """The bids among which none earns more than the bound."""


class MarketPower(Output):
    price_taker_profit: float
    """What the hub earns if it trades until the price at its node meets its marginal cost, and is paid that price."""
    gain: float
    """The profit less the price-taker's."""
    share_of_profit: float | None
    """The gain over the profit; null unless there is a profit."""


class Verified(Output):
    """From clearing the request's market with the bid as the last one received."""

    profit: float
    share_of_promise: float | None
    """Null unless a profit was promised."""
    payment: str
    """As the market would post it: negative when the hub is paid."""
    imbalance_kw: float
    """The furthest that the hub's schedule is from its award."""
    checks: list[Check]
    """The market's own."""


class ScenarioAdvice(Output):
    name: str
    probability: float
    bid: dict[str, Any]
    """The best bid if this scenario is known to hold."""
    profit: float
    verified_profit: float
    gap: float
    price_taker_profit: float | None
    profit_of_main_bid: float | None
    """What the answer's own `bid` earns here; null if the market cannot clear with it, or the hub cannot deliver."""


class Advice(Output):
    participant: str
    currency: str
    horizon: Horizon
    pricing: str
    method: Method
    bid: dict[str, Any]
    """Ready to submit."""
    profit: float
    """Promised by the method: the markets' revenue less their cost, less `device_cost`, plus `own_use_value`."""
    markets: dict[Carrier, MarketFigures]
    device_cost: float
    """Fuel and running costs."""
    own_use_value: float
    """The worth of the hub's own loads, less discomfort."""
    dispatch: dict[str, Any]
    optimality: Optimality
    market_power: MarketPower | None
    """Null, with a warning, if the price-taker's schedule was not found."""
    verified: Verified
    scenarios: list[ScenarioAdvice]
    expected_profit: float | None
    """The scenarios' profits by their probabilities, each with its own bid. Null without scenarios."""
    expected_profit_of_main_bid: float | None
    """The same with `bid` in every scenario. Null also if it fails in one."""
    warnings: list[str]
