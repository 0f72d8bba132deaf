"""A member must be able to go alone: every share is measured from what it would reach that way."""

from contextlib import suppress

import numpy as np

from solvers.bids.sizes import require_solvable_numbers
from solvers.community.engines import OutOfTime
from solvers.community.members import compile_member
from solvers.community.models import CommunityBid, CommunityConfig
from solvers.community.pooling import Pooled, pool
from solvers.devices.diagnosis import endless_profit, why_infeasible
from solvers.errors import CannotClear, invalid
from solvers.mechanism import Bidder, Terms
from solvers.numerics.matrices import Matrices
from solvers.numerics.solve import Infeasible

SOLVER_SECONDS = 10.0


def vet(terms: Terms[CommunityConfig], bid: CommunityBid, bidder: Bidder) -> None:
    require_solvable_numbers(bid)
    # A slow solve proves nothing against a bid, and clearing has more time.
    with suppress(OutOfTime):
        go_alone(terms, bid, compile_member(terms, bid), SOLVER_SECONDS)


def go_alone(terms: Terms[CommunityConfig], bid: CommunityBid, model: Matrices[str], seconds: float) -> Pooled:
    """Raises InvalidInput for a bid that has no best schedule on its own connections."""
    devices = [*bid.devices, *terms.config.connections]
    if reason := endless_profit(devices, terms.horizon):
        raise invalid("devices", reason)
    try:
        return pool(terms, [model], np.ones(1, np.int64), seconds)
    except OutOfTime:
        raise
    except Infeasible as error:
        reason = str(error)
        with suppress(CannotClear):
            reason = why_infeasible(devices, terms.horizon, seconds)
        raise invalid("devices", f"a member must be able to run on its own connections, but {reason}") from None
    except CannotClear as error:
        # Let in, this one bid would keep the whole community from clearing.
        raise invalid("devices", str(error)) from None
