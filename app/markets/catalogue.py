"""The mechanisms, as a caller sees them."""

from datetime import date
from functools import cache
from typing import Any

from app.core.views import Page, View
from solvers.fields import Role
from solvers.horizon import day_horizon
from solvers.mechanism import Mechanism
from solvers.registry import all_mechanisms


class MechanismView(View):
    name: str
    title: str
    summary: str
    pricing_rules: list[str]
    """The first is the default."""
    roles: list[Role]
    """Who may bid."""
    example_config: dict[str, Any]
    example_bid: dict[str, Any]


@cache
def list_mechanisms() -> Page[MechanismView]:
    return Page(items=[_view(mechanism) for mechanism in all_mechanisms()], next_cursor=None)


def _view(mechanism: Mechanism[Any, Any]) -> MechanismView:
    example = mechanism.example(day_horizon(date(2025, 1, 15), "Europe/Berlin", 60), 4, 0)
    return MechanismView(
        name=mechanism.name,
        title=mechanism.title,
        summary=mechanism.summary,
        pricing_rules=list(mechanism.pricing_rules),
        roles=sorted(mechanism.roles),
        example_config=example["config"],
        example_bid={key: value for key, value in example["bids"][0].items() if key != "participant"},
    )
