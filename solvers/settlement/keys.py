"""The keys: energy is shared after delivery, and the operator bills only what was shared."""

from dataclasses import dataclass

import numpy as np

from solvers.explain.counts import counted
from solvers.horizon import Floats
from solvers.settlement import rounding
from solvers.settlement.meters import Bills, Flags, KeyRule, Meters, require_postable

NOISE_KWH = 1e-10
SPLIT_TOLERANCE_KWH = 1e-3
"""A grid operator rounds its split, at most to the Wh."""


@dataclass(frozen=True)
class Shares:
    taken_kwh: Floats
    given_kwh: Floats


@dataclass(frozen=True)
class Split:
    """The grid operator's own shares, in the slots for which it gives them."""

    shares: Shares
    slots: Flags


def share(rule: KeyRule, meters: Meters, keys: Floats) -> Shares:
    """What each member takes from the community and gives to it, in each slot."""
    if rule == "pro_rata":
        return _pro_rata(meters.taken_kwh, meters.given_kwh)
    if rule == "fixed":
        return _offer(meters, _no_shares(meters), keys[:, None], meters.given_kwh)
    return _optimal(meters, keys)


def billed_shares(by_key: Shares, split: Split | None) -> Shares:
    """The grid operator's shares where it gives them, and the key's elsewhere."""
    if split is None:
        return by_key
    return Shares(
        np.where(split.slots, split.shares.taken_kwh, by_key.taken_kwh),
        np.where(split.slots, split.shares.given_kwh, by_key.given_kwh),
    )


def split_warnings(rule: KeyRule, by_key: Shares, billed: Shares) -> list[str]:
    """Says how far the grid operator's split is from the key, if it is further than its own rounding."""
    gaps_kwh = np.maximum(abs(billed.taken_kwh - by_key.taken_kwh), abs(billed.given_kwh - by_key.given_kwh))
    slots = int((gaps_kwh > SPLIT_TOLERANCE_KWH).any(axis=0).sum())
    if not slots:
        return []
    return [
        f"the grid operator's split is billed, but differs from the key {rule} in {counted(slots, 'slot')}, "
        f"by up to {gaps_kwh.max():.3f} kWh for a member"
    ]


def settle_shares(meters: Meters, shares: Shares, shared_price: Floats, digits: int) -> Bills:
    """Bills the shared energy. The rest of each member's energy is its own supplier's business."""
    scale = 10**digits
    payments = (shares.taken_kwh - shares.given_kwh) * shared_price
    require_postable(meters.alone, payments)
    payment = scale * payments.sum(axis=1)
    alone = scale * meters.alone.sum(axis=1)
    replaced = scale * (shares.taken_kwh @ meters.import_price - shares.given_kwh @ meters.export_price)
    return Bills(
        payment_minor=rounding.to_total(payment, rounding.nearest_sum(payment)),
        cost_minor=rounding.nearest(payment + alone - replaced),
        alone_minor=rounding.nearest(alone),
        external_minor=0,
    )


def midway_price(meters: Meters) -> Floats:
    return (meters.import_price + meters.export_price) / 2


def _ratio(part: Floats, whole: Floats) -> Floats:
    """part / whole, or 0 where there is no whole."""
    ratio: Floats = np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)
    return ratio


def _pro_rata(taken_kwh: Floats, given_kwh: Floats) -> Shares:
    all_taken_kwh = taken_kwh.sum(axis=0)
    all_given_kwh = given_kwh.sum(axis=0)
    shared_kwh = np.minimum(all_taken_kwh, all_given_kwh)
    return Shares(taken_kwh * _ratio(shared_kwh, all_taken_kwh), given_kwh * _ratio(shared_kwh, all_given_kwh))


def _offer(meters: Meters, before: Shares, keys: Floats, kwh_per_key: Floats) -> Shares:
    """The shares after one more round, in which each giver offers every other member `kwh_per_key` times its key."""
    accepted_kwh = np.minimum(meters.taken_kwh - before.taken_kwh, keys * _of_the_others(kwh_per_key))
    offered_kwh = kwh_per_key * _of_the_others(keys)
    refused_kwh = np.maximum(offered_kwh.sum(axis=0) - accepted_kwh.sum(axis=0), 0)
    given_kwh = _less_returns(before.given_kwh + offered_kwh, _spare_kwh(meters, before), refused_kwh)
    return Shares(before.taken_kwh + accepted_kwh, given_kwh)


def _spare_kwh(meters: Meters, shares: Shares) -> Floats:
    spare_kwh: Floats = np.maximum(meters.given_kwh - shares.given_kwh, 0)
    return spare_kwh


def _no_shares(meters: Meters) -> Shares:
    return Shares(np.zeros_like(meters.taken_kwh), np.zeros_like(meters.given_kwh))


def _of_the_others(values: Floats) -> Floats:
    """For each member, the sum over all others. Subtracting from the total would lose a small value beside a large."""
    others = np.zeros_like(values)
    others[1:] += np.cumsum(values, axis=0)[:-1]
    others[:-1] += np.cumsum(values[::-1], axis=0)[::-1][1:]
    return others


def _less_returns(out_kwh: Floats, spare_kwh: Floats, refused_kwh: Floats) -> Floats:
    """Hands what was refused back in proportion to what each had to give, but to no giver more than it has put out.

    Without that limit, a giver with a large key of its own would end up sharing less than nothing.
    """
    for _ in range(len(out_kwh)):
        if (refused_kwh <= NOISE_KWH).all():
            break
        weights = np.where(out_kwh > 0, spare_kwh, 0.0)
        returned_kwh = np.minimum(out_kwh, refused_kwh * _ratio(weights, weights.sum(axis=0)))
        out_kwh = out_kwh - returned_kwh
        refused_kwh = np.where(weights.any(axis=0), refused_kwh - returned_kwh.sum(axis=0), 0.0)
    return out_kwh


def _optimal(meters: Meters, keys: Floats) -> Shares:
    """Repeats the offers on what is left. Each round satisfies a member or uses up all that can move."""
    shares = _no_shares(meters)
    open_keys = keys[:, None] * np.ones_like(meters.taken_kwh)
    for round_number in range(len(keys) + 2):
        after = _offer(meters, shares, open_keys, _ratio(_spare_kwh(meters, shares), _of_the_others(open_keys)))
        # A slot in which nothing moves is done. Its refused offers would only shuffle the givers' shares.
        moves = (after.taken_kwh - shares.taken_kwh > NOISE_KWH).any(axis=0)
        if round_number and not moves.any():
            break
        shares = Shares(
            np.where(moves, after.taken_kwh, shares.taken_kwh), np.where(moves, after.given_kwh, shares.given_kwh)
        )
        open_keys = np.where(meters.taken_kwh - shares.taken_kwh > NOISE_KWH, open_keys, 0.0)
    return shares
