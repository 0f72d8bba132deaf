"""The community's optimum as the mathematics states it, solved afresh for each coalition."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cvxpy as cp

from solvers.community.models import CommunityCase, CommunityConfig
from solvers.devices.models import Device
from solvers.devices.site import Site, build_site
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Horizon
from solvers.mechanism import Terms
from solvers.numerics.solve import solve


@dataclass(frozen=True)
class Member:
    site: Site
    exchange_kw: dict[Carrier, cp.Variable]
    """Positive where the member takes from the pool."""
    constraints: list[cp.Constraint]


@dataclass(frozen=True)
class Coalition:
    members: list[Member]
    pool: dict[Carrier, cp.Constraint]
    problem: cp.Problem


def member(devices: Sequence[Device], config: CommunityConfig, horizon: Horizon) -> Member:
    """`devices` includes the member's copy of the connections."""
    site = build_site(devices, horizon)
    limits_kw = {carrier: horizon.array(config.exchange_kw[carrier]) for carrier in config.exchanged}
    exchange_kw = {carrier: cp.Variable(horizon.slots, bounds=[-kw, kw]) for carrier, kw in limits_kw.items()}
    balances = [
        site.supply_kw.get(carrier, 0) + exchange_kw.get(carrier, 0) == 0
        for carrier in CARRIERS
        if carrier in site.supply_kw or carrier in exchange_kw
    ]
    return Member(site, exchange_kw, [*site.constraints, *balances])


def coalition(terms: Terms[CommunityConfig], sites: Iterable[Sequence[Device]]) -> Coalition:
    """Of at least one member, each given by its devices and connections."""
    members = [member(devices, terms.config, terms.horizon) for devices in sites]
    pool = {carrier: sum(m.exchange_kw[carrier] for m in members) == 0 for carrier in terms.config.exchanged}
    welfare = sum(m.site.utility - m.site.cost for m in members)
    constraints = [*pool.values(), *(constraint for m in members for constraint in m.constraints)]
    return Coalition(members, pool, cp.Problem(cp.Minimize(-welfare), constraints))


def coalition_welfare(case: CommunityCase, names: Iterable[str], seconds: float) -> float:
    """The most that these members reach by pooling among themselves alone."""
    sites = [[*case.bids[name].devices, *case.config.connections] for name in names]
    return -solve(coalition(case, sites).problem, seconds) if sites else 0.0
