"""Clears a community: the pooled schedules, the shares, and what people should be told about them."""

import math
from collections import Counter

from solvers.clearing import tidy
from solvers.community.coalitions.game import Excess
from solvers.community.entries import MONEY_DECIMALS, award, figure
from solvers.community.models import CommunityCase, CommunityConfig
from solvers.community.sharing import largest_excess, share_out
from solvers.community.study import study_of
from solvers.devices.warnings import price_warnings
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.mechanism import Award, Options, Outcome, Terms
from solvers.money import format_minor, minor_digits, to_minor


def clear(case: CommunityCase, options: Options) -> Outcome:
    study = study_of(case, options)
    sharing = share_out(case, study)
    shares = sharing.shares
    counts = study.kinds.counts
    excess = largest_excess(study, sharing) if options.analyse else None
    only_bounded = excess is None and sharing.rule == "uniform" and len(case.bids) > 1
    awards = {name: award(case, study, shares, name) for name in case.bids}
    bills = round(math.fsum(entry.extra["grid_bill"] for entry in awards.values()), MONEY_DECIMALS)
    imports_alone_kw = (count * alone.import_kw for count, alone in zip(counts, study.alone, strict=True))
    return Outcome(
        welfare=study.welfare,
        prices={c: [None if math.isnan(p) else p for p in tidy(series)] for c, series in study.pooled.prices.items()},
        awards=awards,
        external_cost=bills,
        load_before_kw=sum(imports_alone_kw, case.horizon.array(0)),
        load_after_kw=study.pooled.import_kw,
        balanced_budget=sharing.rule != "vcg",
        warnings=[
            *sharing.warnings,
            *forewarn(case),
            *(_stability_warnings(case, excess) if options.analyse else []),
            *(_deficit_warnings(case, awards, bills) if sharing.rule == "vcg" else []),
        ],
        details={
            "gain": figure(study.gain),
            "shared_by": sharing.rule,
            "method": shares.method,
            "exact": shares.exact,
            **({} if shares.samples is None else {"samples": shares.samples}),
            "max_excess": figure(excess.value) if excess else 0.0 if only_bounded else None,
            **({"max_excess_is_bound": True} if only_bounded else {}),
            "max_excess_coalition": study.kinds.names(excess.counts) if excess else None,
        },
    )


def forewarn(terms: Terms[CommunityConfig]) -> list[str]:
    return price_warnings(terms.config.connections, terms.horizon)


def _stability_warnings(case: CommunityCase, excess: Excess | None) -> list[str]:
    digits = minor_digits(case.currency)
    if excess is None:
        # The other rules leave no excess above 0, whatever the community.
        unknown = case.config.pricing == "shapley" and len(case.bids) > 1
        return ["there are too many coalitions to say whether a group would do better by itself"] if unknown else []
    if (minor := to_minor(excess.value, digits)) <= 0:
        return []
    return [
        f"a group of {excess.counts.sum()} members would be {format_minor(minor, digits)} {case.currency} better off "
        "by itself; the nucleolus and uniform prices leave no such group"
    ]


def _deficit_warnings(case: CommunityCase, awards: dict[str, Award], bills: float) -> list[str]:
    digits = minor_digits(case.currency)
    deficit = to_minor(bills, digits) - sum(to_minor(entry.payment, digits) for entry in awards.values())
    if deficit <= 0:
        return []
    return [
        f"the payments fall {format_minor(deficit, digits)} {case.currency} short of the grid bills: "
        "the operator bears that"
    ]


def tariffs(config: CommunityConfig, horizon: Horizon) -> dict[Carrier, tuple[Floats, Floats]]:
    """The prices of each carrier that has exactly one connection. With no export price, an export earns nothing."""
    connections = Counter(grid.carrier for grid in config.grids)
    return {
        grid.carrier: (horizon.array(grid.import_price), horizon.array(grid.export_price or 0.0))
        for grid in config.grids
        if connections[grid.carrier] == 1
    }
