"""The four ways to share a community's gain."""

import math
from dataclasses import dataclass, field

import numpy as np

from solvers.community.coalitions.game import Excess, Shares
from solvers.community.models import CommunityCase
from solvers.community.study import Study
from solvers.rules_versions import FIRST_RULES


@dataclass(frozen=True)
class Sharing:
    rule: str
    """The rule that was applied. A warning says so where it is not the one asked for."""
    shares: Shares
    warnings: list[str] = field(default_factory=list)


def share_out(case: CommunityCase, study: Study) -> Sharing:
    rule = case.config.pricing
    counts = study.kinds.counts
    if counts.sum() < 2:
        return Sharing(rule, Shares(np.zeros(len(counts)), "nothing to share", exact=True))
    match rule:
        case "uniform":
            return Sharing(rule, _uniform(case, study, exact=True))
        case "vcg":
            return Sharing(rule, Shares(study.game.vcg(), "marginal contributions", exact=True))
        case "shapley":
            shares = study.game.shapley(within_budget=case.rules_version != FIRST_RULES)
            sampled = (
                f"there are too many coalitions for the exact Shapley value, so the shares are estimated from "
                f"{shares.samples} orders of arrival; each member's entry gives its standard error"
            )
            return Sharing(rule, shares, [] if shares.exact else [sampled])
        case "nucleolus":
            if nucleolus := study.game.nucleolus():
                return Sharing(rule, nucleolus)
            fallback = (
                f"the nucleolus was not found within the time limit of {case.config.time_limit_seconds:g} seconds "
                "of work, so the gain is shared by uniform prices, which also leave no group better off by itself"
            )
            return Sharing("uniform", _uniform(case, study, exact=False), [fallback])


def largest_excess(study: Study, sharing: Sharing) -> Excess | None:
    """None where it is not known, or there is no coalition short of the whole."""
    counts = study.kinds.counts
    if counts.sum() < 2:
        return None
    # A scaled-down copy of the community gains just its shares, and these rules let no coalition gain more.
    if sharing.rule in ("nucleolus", "uniform") and (copies := np.gcd.reduce(counts)) > 1:
        return Excess(0.0, counts // copies)
    # Uniform prices leave no excess above 0 in any case, so its exact size is worth only a little work.
    work_seconds = study.options.analysis_seconds if sharing.rule == "uniform" else math.inf
    return study.game.largest_excess(sharing.shares.per_member, work_seconds)


def _uniform(case: CommunityCase, study: Study, *, exact: bool) -> Shares:
    """Each member pays its own grid bills, and the pool's price for what it exchanges."""
    shares = study.pooled.welfare - study.standalone
    for kind, (model, x) in enumerate(zip(study.kinds.models, study.pooled.x, strict=True)):
        for carrier, price in study.pooled.prices.items():
            shares[kind] -= case.horizon.hours * np.nan_to_num(price) @ model.named[f"exchange_kw.{carrier}"](x)
    return Shares(shares, "uniform prices", exact=exact)
