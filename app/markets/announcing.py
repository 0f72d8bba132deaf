"""Tells a market's members that its terms have changed."""

from collections.abc import Sequence
from datetime import date
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.notices import outbox
from app.accounts.notices.outbox import Message
from app.core.database import now
from app.markets.tables import Market, Member


def new_terms(tx: Session, market: Market, what: str, changes: Sequence[str], first_day: date | None = None) -> None:
    """`what` completes "The operator has changed the ..."."""
    today = now(tx).astimezone(ZoneInfo(market.timezone)).date()
    members = select(Member.participant_id).filter_by(market_id=market.id)
    members = members.where(func.coalesce(Member.last_day, today) >= min(today, first_day or today))
    since = f", from {first_day} on" if first_day else ""
    text = "\n- ".join([f"The operator has changed the {what} of {market.name}{since}.", *changes])
    message = Message(
        "terms.changed", f"{market.name}: new {what}", text, f"/markets/{market.id}", {"market_id": market.id}
    )
    outbox.tell(tx, tx.scalars(members).all(), message)
