"""Proves counts optimal from the prices at the margin alone, apart from the search that found them."""

from itertools import combinations_with_replacement

from solvers.double_auction.book import Book
from solvers.double_auction.bundles import Counts, imbalance


def _small_changes() -> list[Counts]:
    """Every balanced way to add or drop up to four lots. By the paper's Properties 3 to 5, others are sums of these."""
    lots = [(bundle, sign) for bundle in range(8) for sign in (1, -1)]
    changes = set()
    for size in (2, 3, 4):
        for chosen in combinations_with_replacement(lots, size):
            change = [0] * 8
            for bundle, sign in chosen:
                change[bundle] += sign
            changes.add(tuple(change))
    return sorted(change for change in changes if any(change) and not any(imbalance(change)))


_CHANGES = [[(bundle, by) for bundle, by in enumerate(change) if by] for change in _small_changes()]


def missed_ticks(book: Book, counts: Counts) -> int:
    """The most that a small change would add to welfare. It is 0 at an optimum, and only there."""
    gains = {
        (b, by): ladder.worth(lots + by) - ladder.worth(lots)
        for b, (ladder, lots) in enumerate(zip(book, counts, strict=True))
        for by in (-2, -1, 1, 2)
        if 0 <= lots + by <= ladder.lots
    }
    possible = (change for change in _CHANGES if all(part in gains for part in change))
    return max([0, *(sum(gains[part] for part in change) for change in possible)])
