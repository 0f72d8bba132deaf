"""What every way of importing a feeder ends in."""

from typing import Any

from pydantic import FiniteFloat

from app.core.views import View
from solvers.fields import Model
from solvers.horizon import Horizon, parse
from solvers.network.models import Power

ANY_HOUR = Horizon.model_validate({"start": "2000-01-01T00:00:00Z", "slot_minutes": 60, "slots": 1})


class FeederTerms(Model):
    """What a file may not say. Each replaces the file's own value."""

    import_price: FiniteFloat
    import_kw: FiniteFloat | None = None
    base_kv: FiniteFloat | None = None
    slack_bus: str | None = None
    slack_voltage_pu: FiniteFloat | None = None
    min_voltage_pu: FiniteFloat | None = None
    max_voltage_pu: FiniteFloat | None = None
    export_price: FiniteFloat | None = None
    export_kw: FiniteFloat | None = None
    losses: bool | None = None


class Feeder(View):
    power: dict[str, Any]
    """Ready to stand as `power` in a network market's config."""
    notes: list[str]
    """How the files were read, and what was left out."""


def checked_feeder(found: dict[str, Any], terms: FeederTerms, notes: list[str]) -> Feeder:
    return Feeder(power=parse(Power, found | terms.document(), ANY_HOUR).document(), notes=notes)
