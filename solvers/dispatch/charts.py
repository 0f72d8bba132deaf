"""Pictures of a dispatch."""

from solvers.dispatch.answer import Dispatch
from solvers.explain.charts import Axis, Chart, Trace, before_and_after
from solvers.horizon import Horizon


def dispatch_charts(dispatch: Dispatch, horizon: Horizon) -> list[Chart]:
    traces = [
        Trace("Award", dispatch.award_kwh, colour="muted", dashed=True),
        Trace("Dispatched", dispatch.reduction_kwh, colour="electricity"),
    ]
    note = "Load given up in each slot. Below zero, appliances catch up."
    period = dispatch.period.model_copy(update={"start": horizon.start})
    load = dispatch.load_kw
    return [
        Chart("Award against dispatch", horizon, Axis("", "kWh"), traces, note),
        before_and_after("The fleet's load", period, load.before, load.after, "As usual, and by the plans."),
    ]
