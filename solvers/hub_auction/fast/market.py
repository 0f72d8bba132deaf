"""Splits a market into the hub's program and the crowds that answer its prices."""

from collections.abc import Sequence
from dataclasses import fields, replace

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.devices.models import Device
from solvers.devices.site import build_site
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import Demands, satisfaction
from solvers.hub_auction.fast.crowd import ROUNDING
from solvers.hub_auction.fast.filling import ratio
from solvers.hub_auction.fast.program import Point, Program
from solvers.hub_auction.plain import Optimum
from solvers.numerics.matrices import Quadratic, compile_model

# A value below this share of the typical price makes demand jump with the price, which Newton's method cannot follow.
NEARLY_LINEAR = 1e-4
# A crowd's slopes are dense in the slots. A bidder that is written out costs about as much as this many of them.
SLOPES_PER_BIDDER = 250


class Market:
    """Demands that jump with the price are variables of the program, beside the devices. The rest are `smooth`.

    A few bidders over many slots are all written out as variables, which is then the smaller program.

    Columns: devices, slacks of their inequalities, written demands' slots.
    Rows: balances (those with bidders first), devices' equalities and inequalities, written demands' totals.
    """

    def __init__(
        self, devices: Sequence[Device], demands: dict[Carrier, Demands], horizon: Horizon, write_all: bool = False
    ) -> None:
        self._demands = demands
        self._horizon = horizon
        site = build_site(devices, horizon)
        self._carriers = [*demands, *(carrier for carrier in site.supply_kw if carrier not in demands)]
        nothing = cp.Constant(np.zeros(horizon.slots))
        self._series = {name: list(block.schedule) for name, block in site.blocks.items()}
        named: dict[str | tuple[str, str], cp.Expression] = {"utility": site.utility}
        named.update({carrier: site.supply_kw.get(carrier, nothing) for carrier in self._carriers})
        named.update({(name, key): e for name, block in site.blocks.items() for key, e in block.schedule.items()})
        self._hub = compile_model(site.cost - site.utility, site.constraints, named)

        prices = np.concatenate(
            [abs(self._hub.cost.linear) / horizon.hours, *(d.value.ravel() for d in demands.values())]
        )
        typical_price = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        self.smooth: dict[Carrier, Demands] = {}
        no_rows = np.empty((0, horizon.slots))
        written = [Demands(no_rows, no_rows, no_rows, np.empty(0))]
        owners: list[tuple[int, int]] = []
        for n, (carrier, given) in enumerate(demands.items()):
            bids = _tightened(given, horizon.hours)
            flat = (bids.value < NEARLY_LINEAR * typical_price) & (bids.max_kw > bids.min_kw)
            apart = np.asarray(flat.any(axis=1))
            if write_all or len(apart) * SLOPES_PER_BIDDER < horizon.slots**2:
                apart = bids.total_kwh > 0
            else:
                stays = ~apart[:, None]
                min_kw = bids.min_kw * stays
                max_kw = bids.max_kw * stays
                self.smooth[carrier] = Demands(bids.value, min_kw, max_kw, bids.total_kwh * ~apart)
            written.append(bids.rows(apart))
            owners += [(n, int(bidder)) for bidder in np.flatnonzero(apart)]
        self._carrier_of, self._bidder_of = np.array(owners, dtype=np.intp).reshape(-1, 2).T
        self.program = self._program(_joined(written), typical_price)

    @property
    def written(self) -> int:
        """How many demands are variables of the program. Their totals are its last rows."""
        return len(self._bidder_of)

    def writes(self, bidder: int) -> bool:
        return bidder in self._bidder_of

    def row_slots(self) -> NDArray[np.intp]:
        """The slot of each row but the totals: the last in which it holds a device's variable."""
        program = self.program
        rows = len(program.target) - self.written
        entries = program.matrix[:rows, : len(self._hub.lower)].tocoo()
        found = np.where(np.arange(rows) < len(self._carriers) * program.slots, np.arange(rows) % program.slots, 0)
        np.maximum.at(found, entries.row, entries.col % program.slots)
        return found

    def program_without(self, bidder: int) -> Program:
        program = self.program
        own = np.flatnonzero(self._bidder_of == bidder) - len(self._bidder_of)
        if not own.size:
            return program
        columns = (own[:, None] * program.slots + np.arange(program.slots)).ravel()
        lower = program.lower.copy()
        upper = program.upper.copy()
        target = program.target.copy()
        lower[columns] = upper[columns] = target[own] = 0
        return replace(program, lower=lower, upper=upper, target=target)

    def optimum(self, point: Point, smooth_kw: dict[Carrier, Floats]) -> Optimum:
        hub = self._hub
        slots = self._horizon.slots
        x = point.x[: len(hub.lower)]
        written_kw = point.x[len(point.x) - len(self._bidder_of) * slots :].reshape(-1, slots)
        kw = {c: smooth_kw.get(c, np.zeros_like(d.value)).copy() for c, d in self._demands.items()}
        for n, schedules in enumerate(kw.values()):
            schedules[self._bidder_of[self._carrier_of == n]] = written_kw[self._carrier_of == n]
        satisfied = sum(float(satisfaction(d, kw[c], self._horizon.hours).sum()) for c, d in self._demands.items())
        prices = dict(zip(self._carriers, point.duals[: len(self._carriers) * slots].reshape(-1, slots), strict=True))
        utility = float(hub.named["utility"](x)[0])
        return Optimum(
            welfare=satisfied - hub.cost(x),
            kw=kw,
            prices={carrier: prices[carrier] for carrier in CARRIERS if carrier in prices},
            schedules={name: {key: hub.named[name, key](x) for key in keys} for name, keys in self._series.items()},
            cost=hub.cost(x) + utility,
            utility=utility,
        )

    def _program(self, written: Demands, typical_price: float) -> Program:
        hub = self._hub
        slots = self._horizon.slots
        hours = self._horizon.hours
        maps = [*(hub.named[carrier] for carrier in self._carriers), hub.equalities, hub.inequalities]
        offset = np.concatenate([part.offset for part in maps])
        rows = len(offset)
        slacks = len(hub.inequalities.offset)
        count = len(self._bidder_of)
        slack_columns = sparse.csc_array(
            (np.ones(slacks), np.arange(rows - slacks, rows), np.arange(slacks + 1)), (rows, slacks)
        )
        balances = (self._carrier_of[:, None] * slots + np.arange(slots)).ravel()
        each = np.arange(count * slots)
        ones = np.ones(count * slots)
        draws = sparse.csc_array((-ones, (balances, each)), shape=(rows, len(each)))
        totals = sparse.csc_array((ones, (each // slots, each)), shape=(count, len(each)))
        device_columns = sparse.vstack([part.matrix for part in maps])
        matrix = sparse.block_array([[device_columns, slack_columns, draws], [None, None, totals]], format="csc")

        def columns(of_devices: Floats, of_slacks: float, of_demands: Floats) -> Floats:
            return np.concatenate([of_devices, np.full(slacks, of_slacks), of_demands.ravel()])

        mean_kw = [d.total_kwh.sum() / (hours * slots) for d in self._demands.values()]
        return Program(
            cost=Quadratic(
                hub.cost.constant / hours,
                columns(hub.cost.linear / hours, 0, -written.value),
                columns(hub.cost.curvature / hours, 0, written.slope),
            ),
            lower=columns(hub.lower, 0, written.min_kw),
            upper=columns(hub.upper, np.inf, written.max_kw),
            matrix=matrix,
            transposed=matrix.T,
            target=np.append(-offset, written.total_kwh / hours),
            priced=len(self.smooth) * slots,
            slots=slots,
            typical_kw=float(max([*mean_kw, abs(offset[: len(self._carriers) * slots]).max(initial=0.0)])) or 1.0,
            typical_price=typical_price,
        )


def _tightened(demands: Demands, hours: float) -> Demands:
    """A total at one of its bounds leaves no choice. Saying so keeps such a bidder away from every breakpoint."""
    least = hours * demands.min_kw.sum(axis=1)
    most = hours * demands.max_kw.sum(axis=1)
    min_kw = np.where((demands.total_kwh >= most * (1 - ROUNDING))[:, None], demands.max_kw, demands.min_kw)
    max_kw = np.where((demands.total_kwh <= least * (1 + ROUNDING))[:, None], min_kw, demands.max_kw)
    # Satisfaction is measured against max_kw, so a lower max_kw needs another value to be worth the same at min_kw.
    value = np.where(max_kw < demands.max_kw, demands.value * (2 - ratio(min_kw, demands.max_kw)), demands.value)
    return Demands(value, min_kw, max_kw, np.clip(demands.total_kwh, least, most))


def _joined(parts: list[Demands]) -> Demands:
    return Demands(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Demands)))
