"""Tests a hub auction's result against its case, with no solver."""

from dataclasses import dataclass

import numpy as np

from solvers.devices.audit import Audit, audit_site, outside, two_way_kw, worst
from solvers.devices.dispatch import misreported_kw, read_dispatch
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats
from solvers.hub_auction import payments
from solvers.hub_auction.bounds import most_surplus, sure_saving
from solvers.hub_auction.demands import Demands, stack, total_satisfaction
from solvers.hub_auction.models import HubCase
from solvers.money import minor_digits
from solvers.result import Check, Result, check
from solvers.rules_versions import FIRST_RULES

# Each tolerance is a floor, plus a share of the largest flow or of all the money at stake.
ENERGY_FLOOR = 1e-5
ENERGY_SHARE = 1e-7
MONEY_FLOOR = 1e-4
MONEY_SHARE = 3e-8


@dataclass(frozen=True)
class Reading:
    """A result as arrays, and what follows from them."""

    demands: dict[Carrier, Demands]
    kw: dict[Carrier, Floats]
    prices: dict[Carrier, Floats]
    """NaN where none is published."""
    schedules: dict[str, dict[str, Floats]]
    hub: Audit
    misreported_kw: float
    satisfaction: Floats
    bills: Floats
    """Energy times price."""
    payments: Floats
    energy_tolerance: float
    money_tolerance: float
    posted_tolerance: float
    """For money that was rounded to the minor unit."""

    @property
    def welfare(self) -> float:
        return float(self.satisfaction.sum()) + self.hub.utility - self.hub.cost


def check_result(case: HubCase, result: Result) -> list[Check]:
    try:
        found = _read(case, result)
        return [*_physics(case, result, found), *_accounts(case, result, found), *_pricing_rule(case, result, found)]
    except (LookupError, ValueError):
        return [check("complete", "The result has every series that its case calls for, at full length.", 1, 0)]


def _read(case: HubCase, result: Result) -> Reading:
    devices = case.config.devices
    horizon = case.horizon
    demands = stack(case)
    entries = [result.participants[name] for name in case.bids]
    nothing = [0.0] * horizon.slots
    kw = {
        carrier: np.array([entry.energy_kwh.get(carrier, nothing) for entry in entries]) / horizon.hours
        for carrier in CARRIERS
        if carrier in demands or any(carrier in entry.energy_kwh for entry in entries)
    }
    schedules = read_dispatch(result.details["dispatch"])
    hub = audit_site(devices, schedules, horizon)
    satisfaction = total_satisfaction(demands, kw, horizon.hours, len(entries))
    bills = payments.marginal(kw, result.prices, horizon.hours, len(entries))
    largest_flow = worst(*(abs(series) for schedule in schedules.values() for series in schedule.values()))
    at_stake = satisfaction.sum() + abs(bills).sum() + sum(abs(p.cost) + abs(p.utility) for p in hub.parts.values())
    money_tolerance = MONEY_FLOOR + MONEY_SHARE * float(at_stake)
    return Reading(
        demands,
        kw,
        {carrier: np.array(result.prices[carrier], dtype=np.float64) for carrier in kw},
        schedules,
        hub,
        misreported_kw(result.details["dispatch"], devices, horizon),
        satisfaction,
        bills,
        np.array([float(entry.payment) for entry in entries]),
        ENERGY_FLOOR + ENERGY_SHARE * largest_flow,
        money_tolerance,
        money_tolerance + 0.5 / 10 ** minor_digits(case.currency),
    )


def _physics(case: HubCase, result: Result, found: Reading) -> list[Check]:
    taken_kw = {carrier: kw.sum(axis=0) for carrier, kw in found.kw.items()}
    rows = found.demands
    kw = found.kw
    hours = case.horizon.hours
    imbalance = worst(*(abs(found.hub.supply_kw.get(c, 0.0) - taken_kw.get(c, 0.0)) for c in CARRIERS))
    strayed = worst(*(outside(x, rows[c].min_kw, rows[c].max_kw) if c in rows else abs(x) for c, x in kw.items()))
    missed = worst(*(abs(hours * kw[c].sum(axis=1) - rows[c].total_kwh) for c in rows))
    misreported = worst(abs(np.array(result.load_kw.after) - taken_kw.get("electricity", 0.0)), found.misreported_kw)
    unpriced = worst(*(x[:, np.isnan(found.prices[c])] for c, x in kw.items()))
    promises = [
        ("energy_balance", "The hub supplies what the bidders take, in every carrier and slot.", imbalance),
        ("device_limits", "Every device keeps its limits and its physics.", found.hub.violation),
        ("bid_limits", "Every bidder gets between its least and its most.", strayed),
        ("bid_totals", "Every bidder gets the total that it asked for.", missed),
        ("reported_flows", "The load and the devices' net flows follow from the schedules.", misreported),
        ("trades_priced", "Every slot in which a bidder takes energy has a price.", unpriced),
    ]
    if case.rules_version != FIRST_RULES:
        promises.append(("one_way_meters", "No grid imports and exports at once.", two_way_kw(found.schedules)))
    return [check(name, meaning, violation, found.energy_tolerance) for name, meaning, violation in promises]


def _accounts(case: HubCase, result: Result, found: Reading) -> list[Check]:
    reported = np.array([result.participants[name].extra["satisfaction"] for name in case.bids])
    most = np.zeros(len(case.bids))
    for carrier, rows in found.demands.items():
        prices = found.prices[carrier]
        most += most_surplus(rows, np.nan_to_num(prices), 1.0 - np.isnan(prices), case.horizon.hours)
    return [
        check(
            "welfare",
            "Each satisfaction, and the welfare, follow from the schedules.",
            worst(abs(result.welfare - found.welfare), abs(reported - found.satisfaction)),
            found.money_tolerance,
        ),
        check(
            "external_cost",
            "The external cost is the grid bills and running costs of the dispatch.",
            abs(float(result.external_cost) - found.hub.cost),
            found.posted_tolerance,
        ),
        check(
            "best_at_prices",
            "At the published prices, no bidder would rather have another schedule.",
            worst(most - (found.satisfaction - found.bills)),
            found.money_tolerance,
        ),
    ]


def _pricing_rule(case: HubCase, result: Result, found: Reading) -> list[Check]:
    devices = case.config.devices
    horizon = case.horizon
    paid = found.payments
    match case.config.pricing:
        case "clarke":
            savings = [sure_saving(devices, found.schedules, c, kw, horizon) for c, kw in found.kw.items()]
            promises = [
                ("clarke_ceiling", "Nobody pays more than its energy at the published prices.", paid - found.bills),
                ("clarke_floor", "Nobody pays less than the hub would surely save without it.", sum(savings) - paid),
            ]
        case "full_cost":
            free = horizon.array(0)
            always = horizon.array(1)
            best = [most_surplus(rows, free, always, horizon.hours) for rows in found.demands.values()]
            favourite = sum(best, np.zeros(len(paid)))
            utility = payments.best_utility(devices, horizon)
            owed = payments.full_cost(found.welfare, found.satisfaction, favourite, utility)
            promises = [
                ("full_cost_payments", "Everyone pays the hub's cost and what the others give up.", abs(paid - owed)),
                ("cost_covered", "Every payment covers the hub's whole cost.", found.hub.cost - paid),
            ]
        case "marginal":
            promises = [
                ("marginal_payments", "Everyone pays for its energy at the published prices.", abs(paid - found.bills))
            ]
        case "at_cost":
            return _at_cost(case, result, found)
    return [check(name, meaning, worst(excess), found.posted_tolerance) for name, meaning, excess in promises]


def _at_cost(case: HubCase, result: Result, found: Reading) -> list[Check]:
    owed = payments.at_cost(found.bills, found.kw, found.hub.cost)
    left = abs(float(result.operator_surplus)) if case.bids else 0.0
    # Rounding to a total moves a payment by up to a whole minor unit.
    tolerance = found.money_tolerance + 1 / 10 ** minor_digits(case.currency)
    meaning = "Everyone pays for its energy at the published prices, and its part of what that leaves over or short."
    return [
        check("at_cost_payments", meaning, worst(abs(found.payments - owed)), tolerance),
        check("budget_balance", "The operator neither gains nor loses.", left, 0),
    ]
