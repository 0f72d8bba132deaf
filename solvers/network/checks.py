"""Tests a network result against its case, without a solver."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.horizon import Floats
from solvers.money import minor_digits
from solvers.network.ac.checks import ac_power_checks
from solvers.network.certificate import optimality_gaps
from solvers.network.details import SECTIONS
from solvers.network.feeder import bus_loads, slack_prices
from solvers.network.loads import billed_loads
from solvers.network.models import NetworkCarrier, NetworkCase, Order
from solvers.network.physics import KW, heat_checks, largest, outside, power_checks, read, traded_at_slack
from solvers.result import Check, Result, check

PRICE = 1e-8
MONEY = 1e-6
MONEY_SHARE = 1e-10


@dataclass(frozen=True)
class Fill:
    participant: str
    order: Order
    outcome: dict[str, Any]
    kw: Floats
    worth: Floats
    """By the order's own terms, per hour."""
    settled: Floats
    """By the pricing rule, per hour."""


def check_result(case: NetworkCase, result: Result) -> list[Check]:
    complete = "Every order, node, line and pipe has its series."
    try:
        fills = _fills(case, result)
        checks = [*_order_checks(case, result, fills), *_network_checks(case, result, fills)]
        return [check("result_complete", complete, 0, 0), *checks, *_money_checks(case, result, fills)]
    except (KeyError, TypeError, ValueError):
        return [check("result_complete", complete, 1, 0)]


def _price_at(case: NetworkCase, result: Result, carrier: NetworkCarrier, node: str) -> Floats:
    section, nodes = SECTIONS[carrier]
    return read(result.details[section][nodes][node]["price"], case.horizon)


def _fills(case: NetworkCase, result: Result) -> list[Fill]:
    fills = []
    nodal = case.config.pricing == "nodal"
    for name, bid in case.bids.items():
        for order, outcome in zip(bid.orders, result.participants[name].extra["orders"], strict=True):
            kw = read(outcome["cleared_kw"], case.horizon)
            worth = (case.horizon.array(order.price) - order.sign * order.quadratic * kw) * kw
            settled = kw * _price_at(case, result, order.carrier, order.node) if nodal else worth
            fills.append(Fill(name, order, outcome, kw, worth, settled))
    return fills


def _order_checks(case: NetworkCase, result: Result, fills: list[Fill]) -> list[Check]:
    horizon = case.horizon
    beyond = [outside(fill.kw, 0, horizon.array(fill.order.max_kw)) for fill in fills]
    beyond += [
        outside(read(f.outcome["support_kvar"], horizon), 0, f.order.max_kvar) for f in fills if f.order.max_kvar
    ]
    stray = {
        (name, carrier): read(kwh, horizon)
        for name, entry in result.participants.items()
        for carrier, kwh in entry.energy_kwh.items()
    }
    for fill in fills:
        stray[fill.participant, fill.order.carrier] -= fill.order.sign * horizon.hours * fill.kw
    for member, _, kw in billed_loads(case):
        stray[member, "electricity"] -= horizon.hours * kw
    return [
        check("order_limits", "Each order is cleared within its limits.", largest(beyond), KW),
        check(
            "energy_matches_orders",
            "A bidder's energy is the sum of its orders' and its loads'.",
            largest(stray.values()),
            KW,
        ),
    ]


def _network_checks(case: NetworkCase, result: Result, fills: list[Fill]) -> list[Check]:
    horizon = case.horizon
    config = case.config
    taken: dict[str, dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: horizon.array(0)))
    kvar: dict[str, float] = defaultdict(float)
    for fill in fills:
        taken[fill.order.carrier][fill.order.node] += fill.order.sign * fill.kw
        kvar[fill.order.node] += fill.order.max_kvar
    checks = []
    before = horizon.array(0)
    after = horizon.array(0)
    if config.power:
        physics = ac_power_checks if config.power.losses else power_checks
        checks += physics(config.power, horizon, result.details["power"], taken["electricity"], kvar)
        before = bus_loads(config.power, horizon)[0].sum(axis=1)
        after = read(result.details["power"]["import_kw"], horizon)
    if config.heat:
        checks += heat_checks(config.heat, horizon, result.details["heat"], taken["heat"])
    misreported = largest([read(result.load_kw.before, horizon) - before, read(result.load_kw.after, horizon) - after])
    gaps = [
        optimality_gaps(case, carrier, result.details, [fill.kw for fill in fills if fill.order.carrier == carrier])
        for carrier in config.carriers
    ]
    mispriced, gain = np.max(gaps, axis=0)
    nearby = "nearby " if config.power and config.power.losses else ""
    return [
        *checks,
        check("reported_load", "The load is the buses' before, and the import after.", misreported, KW),
        check("nodal_prices", "Each node's price follows from the limits that bind.", mispriced, PRICE),
        check("most_welfare", f"No {nearby}dispatch within the limits has more welfare.", gain, PRICE),
    ]


def _money_checks(case: NetworkCase, result: Result, fills: list[Fill]) -> list[Check]:
    hours = case.horizon.hours
    bill = 0.0
    if power := case.config.power:
        import_price, export_price = slack_prices(power, case.horizon)
        import_kw, export_kw = traded_at_slack(result.details["power"], case.horizon)
        bill = float(hours * (import_price @ import_kw - export_price @ export_kw))
    noise = MONEY + MONEY_SHARE * (abs(bill) + hours * sum(np.abs([f.worth, f.settled]).sum() for f in fills))
    # Cleared power is published to nine decimals, which shows where prices are very high.
    noise += 1e-9 * hours * sum(np.abs(f.settled / np.maximum(f.kw, 1e-9)).sum() for f in fills)
    rounded = 0.5 * 10.0 ** -minor_digits(case.currency) + noise
    misbilled = {name: float(entry.payment) for name, entry in result.participants.items()}
    for fill in fills:
        misbilled[fill.participant] -= fill.order.sign * hours * float(fill.settled.sum())
    for member, bus, kw in billed_loads(case):
        misbilled[member] -= hours * float(kw @ _price_at(case, result, "electricity", bus))
    welfare = hours * sum(fill.order.sign * float(fill.worth.sum()) for fill in fills) - bill
    return [
        check("payments", "Each payment follows the pricing rule.", largest(misbilled.values()), rounded),
        check(
            "external_cost",
            "The external cost is the slack bus's bill.",
            abs(float(result.external_cost) - bill),
            rounded,
        ),
        check("welfare", "Welfare is buyers' value less all costs.", abs(result.welfare - welfare), noise),
        check("published_prices", "Members see the prices that were used.", _misquoted(case, result, fills), PRICE),
    ]


def _misquoted(case: NetworkCase, result: Result, fills: list[Fill]) -> float:
    horizon = case.horizon
    nodal = case.config.pricing == "nodal"
    gaps = []
    for carrier in case.config.carriers:
        own = [fill for fill in fills if fill.order.carrier == carrier]
        supplies = [(fill.kw, fill.settled) for fill in own if fill.order.side == "sell"]
        if carrier == "electricity" and (power := case.config.power):
            price = _price_at(case, result, carrier, power.slack_bus) if nodal else horizon.array(power.import_price)
            supplies.append((kw := read(result.load_kw.after, horizon), kw * price))
        supply_kw, worth = sum((np.array(supply) for supply in supplies), np.zeros((2, horizon.slots)))
        mean = read([price or 0 for price in result.prices[carrier]], horizon)
        gap = np.abs(mean * supply_kw - worth) - 1e-6 * np.abs(mean)
        gaps.append(np.maximum(gap, 0) / np.maximum(supply_kw, 1) * (supply_kw > KW))
        if nodal:
            public = result.details["nodal_prices"][carrier]
            quotes = [*public.items(), *((fill.order.node, fill.outcome["nodal_price"]) for fill in own)]
            gaps += [read(quote, horizon) - _price_at(case, result, carrier, node) for node, quote in quotes]
    return largest(gaps)
