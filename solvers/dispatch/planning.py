"""From a request to its answer."""

import numpy as np

from solvers.dispatch.answer import Dispatch
from solvers.dispatch.bound import least_error
from solvers.dispatch.layout import lay_out, total
from solvers.dispatch.past import left_alone
from solvers.dispatch.rebound import complete
from solvers.dispatch.report import report
from solvers.dispatch.request import DispatchRequest
from solvers.dispatch.search import Search
from solvers.dispatch.switches import find_switches
from solvers.mechanism import Options


def plan(request: DispatchRequest, options: Options) -> Dispatch:
    """The answer, not yet checked."""
    layout = lay_out(request.fleet, request.local_horizon)
    now = request.first_free_step
    replan = request.replan
    alone = left_alone(layout, replan.plans, now) if replan else layout.baseline
    gone = {(dropped.household, dropped.appliance) for dropped in replan.dropped} if replan else set()
    dropped = {row for row in range(len(alone)) if layout.names(row) in gone} if gone else set()
    award_kwh = request.horizon.array(request.award_kwh)
    switches = find_switches(layout, alone, layout.in_event(award_kwh > 0), now, request.control == "group", dropped)

    so_far_kwh = layout.by_slot(total(layout.step_kwh, layout.baseline) - total(layout.step_kwh, alone))
    missing_kwh = np.where(award_kwh > 0, award_kwh - so_far_kwh[: len(award_kwh)], 0.0)
    capacity_kw = request.fleet.boiler.capacity_kw if request.fleet.boiler else 0.0
    search = Search(switches, missing_kwh, np.full(alone.shape[1], capacity_kw))
    search.descend(request.fleet, options.progress)
    options.progress("refining the plan", 0, 0)
    bound = least_error(search)
    search.shake(request.fleet, bound)
    return report(request, layout, complete(layout, alone, switches), bound)
