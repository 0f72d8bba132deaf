"""Two quick ways to the optimum without a bidder. What they find is certified like any other answer."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from solvers.devices.models import Device
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.fast.central_path import CentralPath
from solvers.hub_auction.fast.crowd import Response
from solvers.hub_auction.fast.market import Market
from solvers.hub_auction.fast.newton import GAP, Iterate, Respond, is_proven
from solvers.hub_auction.fast.program import Point
from solvers.hub_auction.fast.tableau import Removal, Tableau, TooFar

# Past these, a step on the central path costs as much as a general solver's.
MAX_WRITTEN_DEMANDS = 300
MAX_ROWS_PER_SLOT = 60
MAX_TABLEAU_ENTRIES = 10_000_000
MAX_TRIES = 5
NO_CROWD = Response(np.zeros(0), 0.0, np.zeros((0, 0)))


class Shortcuts:
    def __init__(
        self,
        devices: Sequence[Device],
        demands: dict[Carrier, Demands],
        horizon: Horizon,
        market: Market,
        base: Point | None,
        slopes: Floats,
    ) -> None:
        """`base` is the whole market's optimum, if the fast path found it, and `slopes` are the crowd's there."""
        self._devices = devices
        self._demands = demands
        self._horizon = horizon
        self._market = market
        self._base = base
        self._slopes = slopes

    def without(self, bidder: int, respond: Respond) -> Iterate | None:
        """A certified optimum, or None. `respond` gives the rest of the crowd's demand."""
        # A market that has no optimum without the bidder drives the numbers out of range, and fails its certificate.
        with np.errstate(all="ignore"):
            return self._by_central_path(bidder) or self._by_tableau(bidder, respond)

    @cached_property
    def _written_out(self) -> tuple[Market, CentralPath] | None:
        """Only for a market in which some demands are variables anyway."""
        demands = sum(int(np.count_nonzero(rows.total_kwh)) for rows in self._demands.values())
        rows_per_slot = (len(self._market.program.target) - self._market.written) / self._horizon.slots
        if not self._market.written or demands > MAX_WRITTEN_DEMANDS or rows_per_slot > MAX_ROWS_PER_SLOT:
            return None
        market = Market(self._devices, self._demands, self._horizon, write_all=True)
        if not (market.program.lower < market.program.upper).any():
            return None
        return market, CentralPath(market.program, market.row_slots())

    def _by_central_path(self, bidder: int) -> Iterate | None:
        if self._written_out is None:
            return None
        market, path = self._written_out
        program = market.program_without(bidder)
        for point in islice(path.points(program, GAP / self._horizon.hours), MAX_TRIES):
            found = Iterate(point, NO_CROWD, program.certify(point, NO_CROWD))
            if is_proven(program, found, self._horizon.hours):
                return found
        return None

    @cached_property
    def _tableau(self) -> Tableau | None:
        program = self._market.program
        if self._base is None or not 0 < program.priced * sum(program.matrix.shape) <= MAX_TABLEAU_ENTRIES:
            return None
        try:
            return Tableau(program, self._base, self._slopes)
        except RuntimeError:
            return None  # Singular equations.

    def _by_tableau(self, bidder: int, respond: Respond) -> Iterate | None:
        program = self._market.program
        if self._tableau is None or self._market.writes(bidder):
            return None
        removal = Removal(self._tableau)
        response = respond(self._tableau.base.duals[: program.priced])
        with suppress(TooFar):
            for tried in range(MAX_TRIES):
                # The first point most often pushes some bidder over a breakpoint, so its last digits do not matter.
                point = removal.meet(response, polish=tried > 0)
                response = respond(point.duals[: program.priced])
                found = Iterate(point, response, program.certify(point, response))
                if is_proven(program, found, self._horizon.hours):
                    return found
        return None
