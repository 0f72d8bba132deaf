"""Notices an amount that is far above any that its member has had for a day."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.billing.day_posting import Posted
from app.billing.ledger import NOT_ENERGY_KINDS
from app.billing.tables import LedgerEntry, Posting
from app.core.doubts import is_far_above
from app.markets.tables import Market
from solvers.money import format_minor

SMALLEST_DOUBTED_MINOR = 2_000
DAYS_LOOKED_BACK = 45
MAX_NAMED = 5


@dataclass(frozen=True)
class History:
    market: Market
    largest_minor: dict[UUID, int]
    """By member, its largest total for one of the market's latest days."""

    @classmethod
    def of(cls, tx: Session, market: Market) -> "History":
        """Read it before posting. A day counts with all its corrections, so that a mended slip leaves no trace."""
        of_market = (Posting.market_id == market.id, Posting.kind.not_in(NOT_ENERGY_KINDS))
        days = select(Posting.delivery_date).where(*of_market).distinct().order_by(Posting.delivery_date.desc())
        sums = select(LedgerEntry.participant_id, func.sum(LedgerEntry.amount_minor).label("minor"))
        sums = sums.join(Posting, Posting.id == LedgerEntry.posting_id)
        sums = sums.where(*of_market, Posting.delivery_date.in_(days.limit(DAYS_LOOKED_BACK)))
        by_day = sums.group_by(LedgerEntry.participant_id, Posting.delivery_date).subquery()
        sizes = select(by_day.c.participant_id, func.max(func.abs(by_day.c.minor))).group_by(by_day.c.participant_id)
        return cls(market, {member: int(size) for member, size in tx.execute(sizes) if member and size})

    def doubts(self, posted: Sequence[Posted], names: Mapping[UUID, str]) -> list[str]:
        """A sentence for each of the members with the largest such amounts. A new member is held against the others."""
        by_day: Counter[tuple[UUID, date]] = Counter()
        for one in posted:
            by_day[one.participant_id, one.day] += one.amount_minor
        found: dict[UUID, str] = {}
        anyones_minor = max(self.largest_minor.values(), default=0)
        for (member, day), minor in sorted(by_day.items(), key=lambda item: -abs(item[1])):
            usual_minor = self.largest_minor.get(member, anyones_minor)
            if member not in found and abs(minor) >= SMALLEST_DOUBTED_MINOR and is_far_above(abs(minor), usual_minor):
                whose = "its own" if member in self.largest_minor else "any member's"
                found[member] = (
                    f"{names[member]} {'pays' if minor > 0 else 'is paid'} {self._money(abs(minor))} for {day}, where "
                    f"the largest of {whose} recent amounts is {self._money(usual_minor)}; check the figures and units"
                )
        return list(found.values())[:MAX_NAMED]

    def _money(self, minor: int) -> str:
        return f"{format_minor(minor, self.market.minor_digits)} {self.market.currency}"
