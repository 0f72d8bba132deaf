"""Applies a rule and its checks. A settlement document and a live market are both settled here."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from solvers.explain.counts import counted
from solvers.horizon import Floats
from solvers.result import Check
from solvers.settlement import checks, keys
from solvers.settlement.keys import Shares, Split
from solvers.settlement.meters import Bills, KeyRule, Meters, require_holding
from solvers.settlement.pooled import Accounts, Pool, settle_pooled


@dataclass(frozen=True)
class Settled:
    bills: Bills
    checks: list[Check]
    warnings: list[str] = field(default_factory=list)
    shares: Shares | None = None
    """Under a key."""


def pooled(pools: Sequence[Pool], accounts: Accounts, digits: int) -> Settled:
    """Raises CannotClear for amounts that are too large, and for a settlement that fails a check."""
    bills = settle_pooled(pools, accounts, digits)
    found = checks.check_pooled(pools, accounts, bills, digits)
    require_holding(found)
    warnings = []
    if slots := sum(int((pool.meters.export_price > pool.meters.import_price).sum()) for pool in pools):
        warnings.append(f"nothing is pooled in {counted(slots, 'slot')} where export pays more than import")
    if ((bills.payment_minor > bills.alone_minor) & accounts.protected & accounts.comparable).any():
        warnings.append("the members' savings do not reach, so some who are protected pay more than alone")
    return Settled(bills, found, warnings)


def by_key(
    rule: KeyRule, meters: Meters, member_keys: Floats, shared_price: Floats | None, split: Split | None, digits: int
) -> Settled:
    """Bills the grid operator's split where there is one, and the key elsewhere. Raises as `pooled` does."""
    price = keys.midway_price(meters) if shared_price is None else shared_price
    computed = keys.share(rule, meters, member_keys)
    shares = keys.billed_shares(computed, split)
    bills = keys.settle_shares(meters, shares, price, digits)
    found = checks.check_key(rule, meters, member_keys, computed)
    found += checks.check_shared_bills(meters, shares, price, bills, digits)
    require_holding(found)
    warnings = keys.split_warnings(rule, computed, shares)
    outside = (price > meters.import_price) | (price < meters.export_price)
    if slots := int((outside & shares.taken_kwh.any(axis=0)).sum()):
        warnings.append(
            f"the shared price is not between the export and the import price in {counted(slots, 'slot')}, "
            "so sharing costs some members money there"
        )
    return Settled(bills, found, warnings, shares)
