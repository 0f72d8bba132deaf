"""Which lots trade reduction removes. It sees counts alone, which is what keeps it truthful."""

from itertools import product

from solvers.double_auction.bundles import Counts, balanced_nets

# The optimum splits into minimal trades. Sixteen of them cover two lots of each bundle, and none holds two lots of
# one two-carrier bundle, so the least removal has no larger net on those axes.
FARTHEST = 16
_NETS = sorted(
    (sum(map(abs, nets)), nets)
    for nets in (balanced_nets(*free) for free in product(range(-FARTHEST, FARTHEST + 1), repeat=2))
)


def removal(best: Counts) -> Counts:
    """The fewest lots that balance and hold two of each bundle, or all that it has. Of equals, the first in order."""
    least = [min(2, lots) for lots in best]
    found = (sum(best), best)
    for fewest, nets in _NETS:
        if fewest > found[0]:
            break
        removed: list[int] = []
        for axis, net in enumerate(nets):
            first = max(least[2 * axis], least[2 * axis + 1] + net)
            if first > best[2 * axis] or first - net > best[2 * axis + 1]:
                break
            removed += (first, first - net)
        else:
            found = min(found, (sum(removed), tuple(removed)))
    return found[1]
