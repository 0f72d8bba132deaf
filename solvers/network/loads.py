"""The fixed loads that a member pays for."""

from solvers.horizon import Floats
from solvers.network.feeder import bus_loads
from solvers.network.models import NetworkCase


def billed_loads(case: NetworkCase) -> list[tuple[str, str, Floats]]:
    """Each one's member, its bus, and its kW."""
    power = case.config.power
    if power is None or not case.config.payers:
        return []
    load_kw = bus_loads(power, case.horizon)[0]
    return [(bus.member, bus.name, kw) for bus, kw in zip(power.buses, load_kw.T, strict=True) if bus.member]
