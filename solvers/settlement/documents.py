"""Settles a settlement document."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from solvers.clearing import tidy
from solvers.errors import invalid
from solvers.horizon import Floats, Horizon, parse
from solvers.money import format_minor, minor_digits, parse_minor
from solvers.settlement import rules
from solvers.settlement.answer import MemberBill, Settlement
from solvers.settlement.keys import SPLIT_TOLERANCE_KWH, Shares, Split
from solvers.settlement.meters import Meters
from solvers.settlement.models import MemberMeter, Outline, SettlementDocument
from solvers.settlement.pooled import Accounts, Pool, deviation_price, planned_bill
from solvers.settlement.rules import Settled

LONGEST_DAY_HOURS = 25


def parse_settlement(document: Any) -> SettlementDocument:
    asked = parse(SettlementDocument, document, parse(Outline, document).horizon)
    horizon = asked.horizon
    for n, member in enumerate(asked.members):
        for side in ("taken_kwh", "given_kwh"):
            excess_kwh = horizon.array(getattr(member, f"shared_{side}") or 0) - horizon.array(getattr(member, side))
            if excess_kwh.max() > SPLIT_TOLERANCE_KWH:
                raise invalid(
                    f"members[{n}].shared_{side}", f"is above {side} at {horizon.label(int(excess_kwh.argmax()))}"
                )
    return asked


def settle(asked: SettlementDocument) -> Settlement:
    """Raises CannotClear for amounts that are too large, and for a settlement that fails a check."""
    horizon = asked.horizon
    digits = minor_digits(asked.currency)
    # In order of name, so that the order of the list does not decide who gets an odd cent.
    members = sorted(asked.members, key=lambda member: member.participant)
    meters = Meters(
        _stacked(horizon, (member.taken_kwh for member in members)),
        _stacked(horizon, (member.given_kwh for member in members)),
        horizon.array(asked.tariff.import_price),
        horizon.array(asked.tariff.export_price),
    )
    prices = None
    warnings = []
    if asked.rule == "pooled":
        award_kwh = _stacked(horizon, (member.award_kwh for member in members))
        pool = Pool(meters, award_kwh, award_kwh.sum(axis=0))
        settled = rules.pooled([pool], _accounts(members, pool, digits), digits)
        prices = [None if np.isnan(price) else price for price in tidy(deviation_price(pool))]
        if award_kwh.any() and horizon.slots * horizon.hours > LONGEST_DAY_HOURS:
            warnings.append("members are protected over the whole horizon; a market protects them day by day")
    else:
        keys = np.array([member.key or 0.0 for member in members])
        shared_price = None if asked.shared_price is None else horizon.array(asked.shared_price)
        settled = rules.by_key(asked.rule, meters, keys, shared_price, _split(horizon, members), digits)
    rows = {member.participant: n for n, member in enumerate(members)}
    return Settlement(
        rule=asked.rule,
        currency=asked.currency,
        horizon=horizon,
        participants={one.participant: _bill(settled, rows[one.participant], digits) for one in asked.members},
        gain=format_minor(int((settled.bills.alone_minor - settled.bills.cost_minor).sum()), digits),
        deviation_price=prices,
        checks=settled.checks,
        warnings=[*settled.warnings, *warnings],
    )


def _stacked(horizon: Horizon, series: Iterable[float | list[float] | None]) -> Floats:
    return np.array([horizon.array(one or 0.0) for one in series])


def _accounts(members: list[MemberMeter], pool: Pool, digits: int) -> Accounts:
    billed_minor = np.array([parse_minor(member.payment, digits) for member in members], dtype=np.int64)
    total_minor = int(billed_minor.sum())
    # Payments that are more or less than the planned bill hold a surplus or a deficit, which stays the operator's.
    is_grid_bill = abs(planned_bill(pool) * 10**digits - total_minor) <= 1
    return Accounts(
        billed_minor=billed_minor,
        protected=np.array([not member.own_bid for member in members]),
        comparable=np.ones(len(members), dtype=np.bool_),
        grid_bill_minor=total_minor if is_grid_bill else None,
    )


def _split(horizon: Horizon, members: list[MemberMeter]) -> Split | None:
    if all(member.shared_taken_kwh is None and member.shared_given_kwh is None for member in members):
        return None
    shares = Shares(
        _stacked(horizon, (member.shared_taken_kwh for member in members)),
        _stacked(horizon, (member.shared_given_kwh for member in members)),
    )
    return Split(shares, np.ones(horizon.slots, dtype=np.bool_))


def _bill(settled: Settled, row: int, digits: int) -> MemberBill:
    bills = settled.bills
    return MemberBill(
        payment=format_minor(int(bills.payment_minor[row]), digits),
        cost=format_minor(int(bills.cost_minor[row]), digits),
        alone=format_minor(int(bills.alone_minor[row]), digits),
        saved=format_minor(int(bills.alone_minor[row] - bills.cost_minor[row]), digits),
        shared_taken_kwh=tidy(settled.shares.taken_kwh[row]) if settled.shares else None,
        shared_given_kwh=tidy(settled.shares.given_kwh[row]) if settled.shares else None,
    )
