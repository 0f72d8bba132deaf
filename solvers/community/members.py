"""Sorts members into kinds, and compiles each kind's model once."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.community.compiling import compile_devices
from solvers.community.models import CommunityBid, CommunityCase, CommunityConfig
from solvers.devices.models import Device
from solvers.mechanism import Progress, Terms
from solvers.numerics.matrices import Matrices


@dataclass(frozen=True)
class Kinds:
    """Members whose devices differ at most in name and order are of one kind. Kinds stand in order of receipt."""

    counts: NDArray[np.int64]
    kind_of: dict[str, int]
    models: list[Matrices[str]]
    """One member of each kind, at the cost of its grid bills and running costs less its utility.

    `exchange_kw.<carrier>` names a bounded variable, positive where the member takes from the pool.
    `<n>.<series>` names a series of the nth of its `site_devices`.
    """

    def names(self, counts: NDArray[np.int64]) -> list[str]:
        """A coalition with so many members of each kind: the earliest to bid."""
        left = counts.copy()
        chosen = []
        for name, kind in self.kind_of.items():
            if left[kind] > 0:
                left[kind] -= 1
                chosen.append(name)
        return chosen


def kinds(case: CommunityCase, progress: Progress = lambda step, done, total: None) -> Kinds:
    kind_of = sort_into_kinds(case)
    bids = {kind: case.bids[name] for name, kind in kind_of.items()}
    models = []
    for done, bid in enumerate(bids.values()):
        progress("modelling members", done, len(bids))
        models.append(compile_member(case, bid))
    return Kinds(np.bincount(np.array(list(kind_of.values()), dtype=np.int64)), kind_of, models)


def sort_into_kinds(case: CommunityCase) -> dict[str, int]:
    seen: dict[tuple[str, ...], int] = {}
    return {
        name: seen.setdefault(tuple(sorted(map(_likeness, bid.devices))), len(seen)) for name, bid in case.bids.items()
    }


def site_devices(config: CommunityConfig, bid: CommunityBid) -> list[Device]:
    """A member's devices and connections, in an order that all of its kind share."""
    return [*sorted(bid.devices, key=_likeness), *config.connections]


def compile_member(terms: Terms[CommunityConfig], bid: CommunityBid) -> Matrices[str]:
    return compile_devices(site_devices(terms.config, bid), terms.config, terms.horizon)


def _likeness(device: Device) -> str:
    return json.dumps(_shortest(device.model_dump(exclude={"name"})), sort_keys=True)


def _shortest(value: Any) -> Any:
    """A series that never changes equals its one number."""
    if isinstance(value, dict):
        return {key: _shortest(inner) for key, inner in value.items()}
    return value[0] if isinstance(value, list) and len(set(value)) == 1 else value
