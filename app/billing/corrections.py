"""What a change posted, added up for the one who made it."""

from collections import Counter
from collections.abc import Sequence
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts import participants
from app.billing.day_posting import Posted
from app.core.views import Money, View
from app.markets.tables import Market
from solvers.money import format_minor


class MemberAmount(View):
    participant_id: UUID
    name: str
    amount: Money
    """Positive where the member pays."""


def by_member(posted: Sequence[Posted]) -> Counter[UUID]:
    totals_minor: Counter[UUID] = Counter()
    for one in posted:
        totals_minor[one.participant_id] += one.amount_minor
    return totals_minor


def member_amounts(tx: Session, market: Market, posted: Sequence[Posted]) -> list[MemberAmount]:
    """In order of name."""
    totals_minor = by_member(posted)
    return [
        MemberAmount(participant_id=key, name=name, amount=format_minor(totals_minor[key], market.minor_digits))
        for key, name in sorted(participants.names_of(tx, totals_minor).items(), key=lambda named: named[1])
    ]
