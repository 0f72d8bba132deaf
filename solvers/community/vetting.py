"""A member must be able to go alone: every share is measured from what it would reach that way."""

from contextlib import suppress

import numpy as np

from solvers.community.checks import ENERGY_FLOOR, ENERGY_SHARE
from solvers.community.engines import OutOfTime
from solvers.community.members import compile_member, schedules_of, site_devices
from solvers.community.models import CommunityBid, CommunityConfig
from solvers.community.pooling import Pooled, pool
from solvers.devices.audit import audit_site, worst
from solvers.devices.diagnosis import endless_profit, why_infeasible
from solvers.errors import CannotClear, invalid
from solvers.magnitudes import require_solvable_numbers
from solvers.matrices import Matrices
from solvers.mechanism import Bidder, Terms
from solvers.solve import Infeasible

SOLVER_SECONDS = 10.0


def vet(terms: Terms[CommunityConfig], bid: CommunityBid, bidder: Bidder) -> None:
    require_solvable_numbers(bid)
    # A slow solve proves nothing against a bid, and clearing has more time.
    with suppress(OutOfTime):
        model = compile_member(terms, bid)
        _require_checkable(terms, bid, model, go_alone(terms, bid, model, SOLVER_SECONDS))


def _require_checkable(terms: Terms[CommunityConfig], bid: CommunityBid, model: Matrices[str], alone: Pooled) -> None:
    """A device whose schedule fails the checks alone would have the whole community's result withheld."""
    schedules = schedules_of([device.name for device in site_devices(terms.config, bid)], model, alone.x[0])
    audits = [audit_site([device], schedules, terms.horizon) for device in bid.devices]
    largest_kw = worst(0, *(abs(kw).max() for audit in audits for kw in audit.supply_kw.values()))
    for n, audit in enumerate(audits):
        if not audit.violation <= ENERGY_FLOOR + ENERGY_SHARE * largest_kw:
            raise invalid(f"devices[{n}]", "cannot be scheduled exactly; look for numbers of very unlike size")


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
