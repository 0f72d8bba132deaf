"""An amount that the operator posts to one member by hand."""

import json
from typing import Literal
from uuid import UUID, uuid5

from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.billing import corrections, ledger, posting_doubts, settling
from app.billing.amounts import TypedAmount, typed_minor
from app.billing.corrections import CorrectionReceipt
from app.billing.day_posting import Posted
from app.billing.tables import Correction
from app.core.database import now
from app.core.errors import NotFound
from app.markets.members import visible_market
from app.markets.schedule import Day
from app.metering.access import metered_member
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import Model, Sentence
from solvers.money import format_minor, parse_minor


class NewAdjustment(Model):
    """The same adjustment twice is posted once. To post an amount again, give it another day or reason."""

    participant_id: UUID
    amount: TypedAmount
    """A decimal string, such as "12.50". The member pays a positive amount, and is paid a negative one."""
    day: Day
    """The delivery day on whose statement it stands."""
    reason: Sentence
    """The member reads this."""
    against: Literal["operator_surplus", "external"] = "operator_surplus"
    """The account that takes the other side. `external` is for grid bills and running costs."""


def post(
    tx: Session, caller: Caller, market_id: UUID, wanted: NewAdjustment, preview: bool = False
) -> CorrectionReceipt:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    try:
        _, member = metered_member(tx, caller, market_id, wanted.participant_id)
    except NotFound:
        raise invalid("participant_id", "is no present or former member of this market") from None
    amount_minor = typed_minor(wanted.amount, market.currency, market.minor_digits, "post")
    named = {"participant": member.name, "amount": format_minor(amount_minor, market.minor_digits)}
    request = canonical(wanted.document() | named)
    correction_id = uuid5(market.id, request)
    settling.lock_market(tx, market.id)
    if earlier := tx.get(Correction, correction_id):
        return corrections.receipt(corrections.view(tx, caller, earlier), repeated=True)

    posted = Posted(member.id, wanted.day, correction_id, None, ledger.ADJUSTMENT, amount_minor)
    doubts = posting_doubts.History.of(tx, market).doubts([posted], {member.id: member.name})
    correction = Correction(
        id=correction_id,
        market_id=market.id,
        kind="adjustment",
        reason=wanted.reason,
        first_day=wanted.day,
        last_day=wanted.day,
        request=request,
        made_at=now(tx),
    )

    def post_lines() -> None:
        lines = lines_of(correction, market.minor_digits)
        ledger.post_day(tx, market.id, wanted.day, None, ledger.ADJUSTMENT, reference(correction), lines)

    receipt = corrections.receipt(corrections.make(tx, caller, correction, post_lines), not preview, doubts=doubts)
    if preview:
        tx.rollback()
    return receipt


def reference(correction: Correction) -> str:
    return f"adjustment {correction.id}"


def lines_of(correction: Correction, digits: int) -> list[ledger.Line]:
    asked = json.loads(correction.request)
    amount_minor = parse_minor(asked["amount"], digits)
    own = ledger.participant_line(UUID(asked["participant_id"]), asked["participant"], amount_minor)
    return [own, ledger.Line(asked["against"], -amount_minor)]
