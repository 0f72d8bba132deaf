"""Tests a settlement against its readings. It shares no arithmetic with the rules."""

from collections.abc import Sequence

import numpy as np

from solvers.horizon import Floats
from solvers.result import Check, check
from solvers.settlement.keys import Shares
from solvers.settlement.meters import Bills, KeyRule, Meters
from solvers.settlement.pooled import NO_FLOW_KWH, Accounts, Pool

SLACK_MINOR = 1e-3
KWH_TOLERANCE = 1e-7


def check_pooled(pools: Sequence[Pool], accounts: Accounts, bills: Bills, digits: int) -> list[Check]:
    scale = 10**digits
    planned = sum(_planned_bill(pool) for pool in pools)
    posted = planned if accounts.grid_bill_minor is None else accounts.grid_bill_minor / scale
    due = sum(_true_bill(pool) for pool in pools) - posted
    # A flow that counts as none is priced on the other side of zero.
    unpriced = sum(2 * NO_FLOW_KWH * abs(pool.meters.import_price - pool.meters.export_price).sum() for pool in pools)
    saved_minor = (bills.alone_minor - bills.payment_minor)[accounts.comparable]
    loss_minor = -saved_minor[accounts.protected[accounts.comparable]].min(initial=0)
    return [
        check(
            "true_bill",
            "The grid is owed what the meters cost together, to the nearest minor unit.",
            abs(bills.external_minor / scale - due),
            (0.5 + SLACK_MINOR) / scale + unpriced,
        ),
        check(
            "operator_keeps_nothing",
            "Beyond their auctions' bills, the members pay exactly what the grid is owed.",
            abs(int((bills.payment_minor - accounts.billed_minor).sum()) - bills.external_minor) / scale,
            0,
        ),
        check(
            "joining_never_costs",
            "No protected member pays more than alone while another saves.",
            min(loss_minor, saved_minor.max(initial=0)) / scale,
            0,
        ),
        _check_alone([pool.meters for pool in pools], bills, scale),
    ]


def check_key(rule: KeyRule, meters: Meters, keys: Floats, shares: Shares) -> list[Check]:
    tolerance_kwh = KWH_TOLERANCE * max(1.0, meters.taken_kwh.max(initial=0), meters.given_kwh.max(initial=0))
    unmet_kwh = meters.taken_kwh - shares.taken_kwh
    spare_kwh = meters.given_kwh - shares.given_kwh
    beyond_kwh = -min(kwh.min(initial=0) for kwh in (unmet_kwh, spare_kwh, shares.taken_kwh, shares.given_kwh))
    unbalanced_kwh = abs(shares.taken_kwh.sum(axis=0) - shares.given_kwh.sum(axis=0)).max()
    if rule == "pro_rata":
        meaning = "All that can be shared is, and in proportion on both sides."
        missed_kwh = np.maximum(
            np.minimum(unmet_kwh.sum(axis=0), spare_kwh.sum(axis=0)),
            np.maximum(
                _disproportion(shares.taken_kwh, meters.taken_kwh), _disproportion(shares.given_kwh, meters.given_kwh)
            ),
        )
    elif rule == "fixed":
        meaning = "Each member gets its key of what the others give, up to what it takes."
        offered_kwh = keys[:, None] * (meters.given_kwh.sum(axis=0) - meters.given_kwh)
        missed_kwh = abs(shares.taken_kwh - np.minimum(offered_kwh, meters.taken_kwh))
    else:
        meaning = "No member with a key goes short while another has energy left, and none without a key gets any."
        others_spare_kwh = spare_kwh.sum(axis=0) - spare_kwh
        missed_kwh = np.where(keys[:, None] > 0, np.minimum(unmet_kwh, others_spare_kwh), shares.taken_kwh)
    return [
        check(
            "within_readings",
            "Nobody shares less than nothing, or more than its meter shows.",
            beyond_kwh,
            tolerance_kwh,
        ),
        check(
            "energy_balance", "In each slot, as much shared energy is given as is taken.", unbalanced_kwh, tolerance_kwh
        ),
        check("follows_key", meaning, missed_kwh.max(initial=0), tolerance_kwh),
    ]


def check_shared_bills(meters: Meters, shares: Shares, shared_price: Floats, bills: Bills, digits: int) -> list[Check]:
    scale = 10**digits
    due = shares.taken_kwh @ shared_price - shares.given_kwh @ shared_price
    bought = (meters.taken_kwh - shares.taken_kwh) @ meters.import_price
    sold = (meters.given_kwh - shares.given_kwh) @ meters.export_price
    return [
        check(
            "pays_for_shares",
            "Each member pays the shared price for its shared energy, within a minor unit.",
            abs(bills.payment_minor / scale - due).max(initial=0),
            (1 + SLACK_MINOR) / scale,
        ),
        check(
            "operator_keeps_nothing",
            "The payments add up to what the shared energy does, to the nearest minor unit.",
            abs(bills.payment_minor.sum() / scale - due.sum()),
            (0.5 + SLACK_MINOR) / scale,
        ),
        check(
            "cost_with_supplier",
            "A member's cost is its shared energy, plus the rest at the tariff.",
            abs(bills.cost_minor / scale - (due + bought - sold)).max(initial=0),
            (0.5 + SLACK_MINOR) / scale,
        ),
        _check_alone([meters], bills, scale),
    ]


def _check_alone(carriers: Sequence[Meters], bills: Bills, scale: int) -> Check:
    due = sum(one.taken_kwh @ one.import_price - one.given_kwh @ one.export_price for one in carriers)
    worst = abs(bills.alone_minor / scale - due).max(initial=0)
    meaning = "What a member would pay alone is its readings at the tariff, within a minor unit."
    return check("alone_at_tariff", meaning, worst, (1 + SLACK_MINOR) / scale)


def _disproportion(shared_kwh: Floats, metered_kwh: Floats) -> Floats:
    """By slot, how far any member's share is from the same part of its reading as everyone's."""
    total_kwh = metered_kwh.sum(axis=0)
    due_kwh = metered_kwh * shared_kwh.sum(axis=0) / np.where(total_kwh > 0, total_kwh, 1)
    worst: Floats = abs(shared_kwh - due_kwh).max(axis=0, initial=0)
    return worst


def _bill(kwh: Floats, import_price: Floats, export_price: Floats) -> Floats:
    return np.maximum(kwh, 0) * import_price + np.minimum(kwh, 0) * export_price


def _planned_bill(pool: Pool) -> float:
    importing = pool.meters.import_price
    return float(_bill(pool.planned_kwh, importing, np.minimum(importing, pool.meters.export_price)).sum())


def _true_bill(pool: Pool) -> float:
    """Where export pays more than import costs, nothing is pooled, and each meter is billed by itself."""
    meters = pool.meters
    taken_kwh = meters.taken_kwh.sum(axis=0)
    given_kwh = meters.given_kwh.sum(axis=0)
    unmetered_kwh = pool.planned_kwh - pool.award_kwh.sum(axis=0)
    together = _bill(unmetered_kwh + taken_kwh - given_kwh, meters.import_price, meters.export_price)
    apart = (unmetered_kwh + taken_kwh) * meters.import_price - given_kwh * meters.export_price
    return float(np.where(meters.export_price > meters.import_price, apart, together).sum())
