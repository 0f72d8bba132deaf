"""Tests a community's result against its case, with no solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.community.members import sort_into_kinds
from solvers.community.models import CommunityCase
from solvers.devices.audit import Audit, audit_site, two_way_kw, worst
from solvers.devices.dispatch import misreported_kw, read_dispatch
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats
from solvers.money import minor_digits
from solvers.result import Check, Entry, Result, check
from solvers.rules_versions import FIRST_RULES

# Each tolerance is a floor, plus a share of the largest flow or of all the money at stake.
ENERGY_FLOOR = 1e-5
ENERGY_SHARE = 1e-7
MONEY_FLOOR = 1e-4
MONEY_SHARE = 1e-7

Promise = tuple[str, str, Any, float]
"""A name, its meaning, by how much it is missed, and the tolerance."""


@dataclass(frozen=True)
class Member:
    """One entry, and what follows from its schedules."""

    entry: Entry
    own: Audit
    grids: Audit
    pool_kw: dict[Carrier, Floats]
    import_kw: Floats
    misreported_kw: float
    two_way_kw: float


def check_result(case: CommunityCase, result: Result) -> list[Check]:
    try:
        members = [_read(case, name, result.participants[name]) for name in case.bids]
        promises = [*_physics(case, result, members), *_money(case, result, members)]
    except (LookupError, TypeError, ValueError):
        return [check("complete", "The result has every figure and series that its case calls for.", 1, 0)]
    return [check(name, meaning, worst(missed), tolerance) for name, meaning, missed, tolerance in promises]


def _read(case: CommunityCase, name: str, entry: Entry) -> Member:
    config = case.config
    horizon = case.horizon
    devices = case.bids[name].devices
    schedules = read_dispatch(entry.extra["dispatch"])
    own = audit_site(devices, schedules, horizon)
    none = horizon.array(0)
    taken_kw = {carrier: np.array(kwh) / horizon.hours for carrier, kwh in entry.energy_kwh.items()}
    return Member(
        entry,
        own,
        audit_site(config.connections, schedules, horizon),
        {c: horizon.array(entry.extra["pool_kwh"].get(c, 0)) / horizon.hours for c in CARRIERS},
        sum((schedules[grid.name]["import_kw"] for grid in config.grids if grid.carrier == "electricity"), none),
        worst(
            misreported_kw(entry.extra["dispatch"], [*devices, *config.connections], horizon),
            *(abs(taken_kw.get(c, none) + own.supply_kw.get(c, none)) for c in CARRIERS),
        ),
        two_way_kw(schedules),
    )


def _physics(case: CommunityCase, result: Result, members: list[Member]) -> list[Promise]:
    flows = [(m, carrier, kw) for m in members for carrier, kw in m.pool_kw.items()]
    spare = worst(*(abs(m.own.supply_kw.get(c, 0) + m.grids.supply_kw.get(c, 0) + kw) for m, c, kw in flows))
    in_pool = worst(*(abs(sum(m.pool_kw[carrier] for m in members)) for carrier in CARRIERS))
    strayed = worst(*(site.violation for m in members for site in (m.own, m.grids)))
    beyond = worst(*(abs(kw) - case.config.exchange_kw.get(c, 0) for _, c, kw in flows))
    load = abs(np.array(result.load_kw.after) - sum(m.import_kw for m in members))
    misreported = worst(load, *(m.misreported_kw for m in members))
    no_price = {c: np.isnan(np.array(result.prices[c], dtype=np.float64)) for c in case.config.exchanged}
    unpriced = worst(*(abs(kw[no_price[c]]) for _, c, kw in flows if c in no_price))
    parts = (part for m in members for site in (m.own, m.grids) for part in site.parts.values())
    tolerance = ENERGY_FLOOR + ENERGY_SHARE * worst(*(abs(kw).max() for p in parts for kw in p.supply_kw.values()))
    promises: list[Promise] = [
        ("energy_balance", "Each member's devices, grids and exchange balance in every slot.", spare, tolerance),
        ("pool_balance", "What some members take from the pool, others give.", in_pool, tolerance),
        ("device_limits", "Every device and connection keeps its limits and its physics.", strayed, tolerance),
        ("exchange_limits", "Nobody exchanges more than the community's limit.", beyond, tolerance),
        ("reported_flows", "The load and all net flows follow from the schedules.", misreported, tolerance),
        ("trades_priced", "Every slot in which members exchange energy has a price.", unpriced, tolerance),
    ]
    if case.rules_version != FIRST_RULES:
        both_kw = [m.two_way_kw for m in members]
        promises.append(("one_way_meters", "No member's connection imports and exports at once.", both_kw, tolerance))
    return promises


def _money(case: CommunityCase, result: Result, members: list[Member]) -> list[Promise]:
    standalone, shares, saved, reported_bills = (
        np.array([float(m.entry.extra[key]) for m in members]) for key in ("standalone", "share", "saved", "grid_bill")
    )
    own = np.array([m.own.utility - m.own.cost for m in members])
    bills = np.array([m.grids.cost for m in members])
    paid = np.array([float(m.entry.payment) for m in members])
    gain = float(result.details["gain"])
    noise = MONEY_FLOOR + MONEY_SHARE * sum(abs(m.own.utility) + abs(m.own.cost) + abs(m.grids.cost) for m in members)
    # Rounding to a total moves a payment by up to a whole minor unit, plain rounding by half of one.
    unit = 1 / 10 ** minor_digits(case.currency)
    half = noise + unit / 2
    whole = noise + unit
    welfare = abs(result.welfare - (own - bills).sum())
    billed = worst(abs(float(result.external_cost) - bills.sum()), abs(reported_bills - bills))
    owed = worst(abs(own - standalone - shares - paid))
    kind_of = np.array(list(sort_into_kinds(case).values()), dtype=np.int64)
    first = np.unique(kind_of, return_index=True)[1][kind_of]
    unequal = worst(abs(shares - shares[first]), abs(standalone - standalone[first]))
    promises: list[Promise] = [
        ("welfare", "The welfare follows from the schedules.", welfare, noise),
        ("external_cost", "The external cost is the members' grid bills.", billed, half),
        (
            "gain",
            "The gain is the welfare less all welfare alone.",
            abs(result.welfare - standalone.sum() - gain),
            noise,
        ),
        ("payments", "Each payment leaves a member its welfare alone plus its share.", owed, whole),
        ("savings", "Each member saves its share.", abs(saved - shares), half),
        ("nobody_worse_off", "Nobody is worse off than alone.", -shares, noise),
        ("equal_treatment", "Members with identical devices get equal shares.", unequal, noise),
    ]
    rule = result.details["shared_by"]
    announced = rule == "uniform" and case.config.pricing == "nucleolus" and result.warnings
    changed = rule != case.config.pricing and not (announced and not result.details["exact"])
    promises.append(("rule_applied", "The rule asked for was applied, or a warning says why not.", int(changed), 0))
    if rule == "vcg":
        astray = worst(shares - gain, gain - shares.sum())
        promises.append(("vcg_bounds", "No share exceeds the gain, and together they reach it.", astray, noise))
    else:
        promises += [
            ("shares_sum_to_gain", "The shares add up to the gain.", abs(shares.sum() - gain), noise),
            ("budget_balance", "The operator neither gains nor loses.", abs(float(result.operator_surplus)), 0),
        ]
    if rule == "uniform":
        off = abs(own - bills - _pool_bills(case, result, members) - standalone - shares)
        promises.append(("uniform_payments", "Each pays its grid bills, and its exchange at the prices.", off, noise))
    if (excess := result.details["max_excess"]) is not None and not result.details.get("max_excess_is_bound"):
        promises += _stability(case, result, shares, float(excess), noise)
    return promises


def _pool_bills(case: CommunityCase, result: Result, members: list[Member]) -> Floats:
    prices = {c: np.nan_to_num(np.array(result.prices[c], dtype=np.float64)) for c in case.config.exchanged}
    return np.array([case.horizon.hours * sum(p @ m.pool_kw[c] for c, p in prices.items()) for m in members])


def _stability(case: CommunityCase, result: Result, shares: Floats, excess: float, noise: float) -> list[Promise]:
    """No group gains less than 0 by itself, nor more than the whole community, which bounds any excess."""
    share_of = dict(zip(case.bids, shares, strict=True))
    group_gain = excess + sum(share_of[name] for name in result.details["max_excess_coalition"])
    astray = worst(-shares - excess, -group_gain, group_gain - result.details["gain"])
    promises: list[Promise] = [("excess_bounds", "The largest excess fits the shares and the gain.", astray, noise)]
    if result.details["shared_by"] != "shapley":
        promises.append(("stable", "The largest excess is not above 0: no group does better by itself.", excess, noise))
    return promises
