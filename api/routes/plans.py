from typing import Annotated
from uuid import UUID

from fastapi import Depends

from api.dependencies import AnyKey, Db, v1_router
from app.reports import plan_formats, plans
from app.reports.plan_formats import EvccRate, HomeAssistantPlan, Side
from app.reports.plans import PlanView
from solvers.fields import Carrier

router = v1_router("Plans for devices")


def _plan(caller: AnyKey, db: Db, market_id: UUID | None = None, carrier: Carrier = "electricity") -> PlanView:
    with db.reading() as tx:
        return plans.get(tx, caller, market_id, carrier)


OwnPlan = Annotated[PlanView, Depends(_plan)]


@router.get("/plan")
def get_plan(plan: OwnPlan) -> PlanView:
    """For a member, also with a read-only key. Its prices and its devices' plan for today and tomorrow."""
    return plan


@router.get("/plan/evcc")
def get_evcc_forecast(plan: OwnPlan, side: Side = "import") -> list[EvccRate]:
    """The same prices, as the forecast of an evcc tariff."""
    return plan_formats.for_evcc(plan, side)


@router.get("/plan/home-assistant")
def get_home_assistant_plan(plan: OwnPlan) -> HomeAssistantPlan:
    """The same prices and plan, for Home Assistant's RESTful sensors."""
    return plan_formats.for_home_assistant(plan)
