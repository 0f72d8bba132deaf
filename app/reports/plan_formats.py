"""A plan in the shapes that evcc and Home Assistant read. A slot without a price is left out."""

from datetime import UTC, datetime
from typing import Literal

from app.core.views import View
from app.reports.plans import PlanDay, PlanView

Side = Literal["import", "export"]


class EvccRate(View):
    start: datetime
    end: datetime
    value: float


class TimedPrice(View):
    time: datetime
    price: float


class TimedPower(View):
    time: datetime
    kw: float


class HomeAssistantPlan(View):
    price: float | None
    export_price: float | None
    devices_kw: dict[str, float]
    """These three are of the present slot. A device draws positive power."""
    unit: str
    prices_today: list[TimedPrice]
    prices_tomorrow: list[TimedPrice]
    tomorrow_is_cleared: bool
    plan: dict[str, list[TimedPower]]
    """By device, for both days."""


def for_evcc(plan: PlanView, side: Side) -> list[EvccRate]:
    return [
        EvccRate(start=slot.start.astimezone(UTC), end=slot.end.astimezone(UTC), value=price)
        for slot in (*plan.today.slots, *plan.tomorrow.slots)
        if (price := slot.price if side == "import" else slot.export_price) is not None
    ]


def for_home_assistant(plan: PlanView) -> HomeAssistantPlan:
    powers: dict[str, list[TimedPower]] = {}
    for slot in (*plan.today.slots, *plan.tomorrow.slots):
        for name, step in slot.devices.items():
            powers.setdefault(name, []).append(TimedPower(time=slot.start, kw=step.kw))
    return HomeAssistantPlan(
        price=plan.now.price if plan.now else None,
        export_price=plan.now.export_price if plan.now else None,
        devices_kw={name: step.kw for name, step in plan.now.devices.items()} if plan.now else {},
        unit=f"{plan.currency}/kWh",
        prices_today=_prices(plan.today),
        prices_tomorrow=_prices(plan.tomorrow),
        tomorrow_is_cleared=plan.tomorrow.is_cleared,
        plan=powers,
    )


def _prices(day: PlanDay) -> list[TimedPrice]:
    return [TimedPrice(time=slot.start, price=slot.price) for slot in day.slots if slot.price is not None]
