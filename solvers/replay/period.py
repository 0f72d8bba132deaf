"""What a replay is given. Energies are [members, slots], in the order of the members' names."""

from dataclasses import dataclass
from datetime import date

from solvers.horizon import Floats, Horizon
from solvers.settlement.meters import Flags, Meters
from solvers.sites.history import History
from solvers.sites.models import Site


@dataclass(frozen=True)
class Home:
    name: str
    site: Site
    history: History
    """All its readings. A bid sees only those that had come by its gate."""


@dataclass(frozen=True)
class Day:
    horizon: Horizon
    meters: Meters
    """Without batteries. A home that is no member on this day has zeros."""
    is_member: Flags
    keys: Floats

    @property
    def date(self) -> date:
        return self.horizon.start.date()


@dataclass(frozen=True)
class Period:
    currency: str
    timezone: str
    homes: list[Home]
    days: list[Day]
