"""Dispatches an award: a plan is searched for, reported, checked, and only then returned."""

from solvers.dispatch.answer import Dispatch
from solvers.dispatch.checker import check_plan
from solvers.dispatch.planning import plan
from solvers.dispatch.request import DispatchRequest
from solvers.errors import CannotClear
from solvers.mechanism import Options
from solvers.numerics.threads import one_thread


def dispatch(request: DispatchRequest, options: Options | None = None) -> Dispatch:
    """Raises CannotClear for a plan that fails a check. There is one method, and it calls no solver."""
    options = options or Options()
    with one_thread():
        answer = plan(request, options)
        options.progress("checking the plan", 0, 0)
        checks = check_plan(request, answer)
    if failed := [f"{c.name} is off by {c.worst:.3g}" for c in checks if not c.holds]:
        raise CannotClear(f"the plan failed its checks and was withheld: {'; '.join(failed)}")
    return answer.model_copy(update={"checks": checks})
