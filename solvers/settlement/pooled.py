"""The rule `pooled`: members pay what their deviations really cost the pool, and joining never costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.horizon import Floats
from solvers.settlement import rounding
from solvers.settlement.meters import Bills, Flags, Ints, Meters, require_postable

NO_FLOW_KWH = 1e-6
"""A solver leaves this much where it means nothing."""


@dataclass(frozen=True)
class Pool:
    """One carrier's meters beside the day-ahead plan."""

    meters: Meters
    award_kwh: Floats
    planned_kwh: Floats
    """By slot, what the market as a whole was to take from outside. In a community, the sum of the awards."""

    @property
    def deviation_kwh(self) -> Floats:
        return self.meters.net_kwh - self.award_kwh

    @property
    def metered_kwh(self) -> Floats:
        """By slot, what the market as a whole did take from outside."""
        metered: Floats = self.planned_kwh + self.deviation_kwh.sum(axis=0)
        return metered


@dataclass(frozen=True)
class Accounts:
    """What the auctions left."""

    billed_minor: Ints
    protected: Flags
    """Who pays no more than alone."""
    comparable: Flags
    """Whose payment covers only carriers that have a tariff. The others have no saving with which to fund anyone."""
    grid_bill_minor: int | None
    """What was posted for the planned grid bill. Given this, members pay the true bill even where the plan had other
    prices. None where the auction's external cost is more than a grid bill."""


def deviation_price(pool: Pool) -> Floats:
    """By slot, (bill(M) - bill(A)) / (M - A). It is NaN where export pays more than import costs."""
    importing = pool.meters.import_price
    exporting = pool.meters.export_price
    planned, metered = (np.where(abs(kwh) > NO_FLOW_KWH, kwh, 0.0) for kwh in (pool.planned_kwh, pool.metered_kwh))
    imported = np.maximum(planned, 0) + np.maximum(metered, 0)
    moved = abs(planned) + abs(metered)
    import_part = np.divide(imported, moved, out=np.full(len(moved), 0.5), where=moved > 0)
    return np.where(exporting > importing, np.nan, exporting + import_part * (importing - exporting))


def deviation_costs(pool: Pool) -> Floats:
    """What each member's deviations cost over all slots."""
    price = deviation_price(pool)
    unpooled = pool.meters.alone - pool.award_kwh * pool.meters.import_price
    costs: Floats = np.where(np.isnan(price), unpooled, pool.deviation_kwh * price).sum(axis=1)
    return costs


def planned_bill(pool: Pool) -> float:
    """bill(A). In a plan, an export earns at most the import price."""
    importing = pool.meters.import_price
    price = np.where(pool.planned_kwh > 0, importing, np.minimum(pool.meters.export_price, importing))
    return float(pool.planned_kwh @ price)


def settle_pooled(pools: Sequence[Pool], accounts: Accounts, digits: int) -> Bills:
    """Settles one delivery day. Deviations are priced for each carrier, and members are protected over their sum."""
    scale = 10**digits
    nobody = np.zeros(len(accounts.billed_minor))
    require_postable(
        *(pool.meters.alone for pool in pools), *map(deviation_costs, pools), accounts.billed_minor / scale
    )
    owed = scale * sum(map(deviation_costs, pools), nobody)
    if accounts.grid_bill_minor is None:
        external_minor = rounding.nearest_sum(owed)
    else:
        awarded_kwh = sum((abs(pool.award_kwh).sum(axis=1) for pool in pools), nobody)
        misplanned = scale * sum(map(planned_bill, pools)) - accounts.grid_bill_minor
        owed = owed + rounding.in_proportion(misplanned, awarded_kwh)
        external_minor = rounding.nearest_sum(np.append(owed, accounts.grid_bill_minor)) - accounts.grid_bill_minor
    total_minor = int(accounts.billed_minor.sum()) + external_minor
    alone = scale * sum((pool.meters.alone.sum(axis=1) for pool in pools), nobody)
    exact = accounts.billed_minor + owed
    payment_minor = rounding.to_total(exact + _transfers(exact - alone, accounts), total_minor)
    alone_minor = _rounded_alone(alone, total_minor)
    # Rounding can lift a protected member above what it would pay alone, so transfers are made again in whole units.
    payment_minor += rounding.to_total(_transfers((payment_minor - alone_minor).astype(np.float64), accounts), 0)
    return Bills(payment_minor, payment_minor, alone_minor, external_minor)


def _transfers(above_alone: Floats, accounts: Accounts) -> Floats:
    """What each member pays more, or less, so that those who save fund the protected as far as the savings reach."""
    losses = np.where(accounts.protected & accounts.comparable, np.maximum(above_alone, 0), 0.0)
    savings = np.where(accounts.comparable, np.maximum(-above_alone, 0), 0.0)
    moved = min(losses.sum(), savings.sum())
    return rounding.in_proportion(moved, savings) - rounding.in_proportion(moved, losses)


def _rounded_alone(alone: Floats, total_minor: int) -> Ints:
    """Rounds each member's cost alone to the nearest unit, unless that alone would turn the pool's gain into a loss.

    On a day with nothing to share, the true bill rounded once can exceed the members' bills rounded one by one.
    """
    alone_minor = rounding.nearest(alone)
    if alone_minor.sum() < total_minor <= rounding.nearest_sum(alone):
        return rounding.to_total(alone, total_minor)
    return alone_minor
