"""A member's prices and plan, and what to paste into the programs that steer its devices."""

from uuid import UUID

from fastapi import Response

from api.console.visits import Visit, Visiting, console_router
from app.accounts import keys
from app.accounts.keys import NewKey
from app.markets import markets
from app.reports import plans
from app.reports.plans import PlanView
from solvers.explain.charts import Chart, drawable, over_horizon
from solvers.horizon import Horizon

router = console_router()
PLAN = "/markets/{market_id}/plan"


@router.get(PLAN)
def plan_page(market_id: UUID, visit: Visiting) -> Response:
    return _page(visit, market_id)


@router.post(PLAN)
def issue_device_key(market_id: UUID, visit: Visiting) -> Response:
    caller = visit.caller
    with visit.form.catching():
        with visit.db.transaction() as tx:
            plans.get(tx, caller, market_id)
            issued = keys.issue(tx, caller, caller.id, NewKey(label="for a device", read_only=True))
        return _page(visit, market_id, issued.api_key)
    return _page(visit, market_id)


def _page(visit: Visit, market_id: UUID, api_key: str | None = None) -> Response:
    with visit.db.reading() as tx:
        plan = plans.get(tx, visit.caller, market_id)
        market = markets.get(tx, visit.caller, market_id)
    return visit.page("sites/plan.html", market=market, plan=plan, pictures=_charts(plan), api_key=api_key)


def _charts(plan: PlanView) -> list[Chart]:
    slots = [*plan.today.slots, *plan.tomorrow.slots]
    horizon = Horizon(start=slots[0].start, slot_minutes=plan.slot_minutes, slots=len(slots)).in_zone(plan.timezone)
    prices = {"To take": [slot.price for slot in slots], "To give": [slot.export_price for slot in slots]}
    names = dict.fromkeys(name for slot in slots for name in slot.devices)
    power_kw = {name: [slot.devices[name].kw if name in slot.devices else None for slot in slots] for name in names}
    power_kw["At your meter"] = [slot.award_kwh and slot.award_kwh / horizon.hours for slot in slots]
    return drawable(
        [
            over_horizon("Price of electricity", horizon, f"{plan.currency}/kWh", prices, "Without fees and VAT."),
            over_horizon(
                "Your plan", horizon, "kW", power_kw, "Above zero a device draws, as a charging battery does."
            ),
        ]
    )
