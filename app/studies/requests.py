"""Who may ask for each kind of job, and what goes into it."""

from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import visible_auction
from app.core.database import Database
from app.lifecycle.gate import frozen_case
from app.studies.jobs import JobView, enqueue
from solvers.advice.request import parse_request
from solvers.comparison import rules_to_compare
from solvers.documents import canonical


def compare_rules(tx: Session, caller: Caller, auction_id: UUID) -> JobView:
    case_text = frozen_case(tx, caller, auction_id)
    rules_to_compare(visible_auction(tx, caller, auction_id).market.mechanism)
    return enqueue(tx, caller, "comparison", case_text, auction_id)


def advise(db: Database, caller: Caller, request: Any, auction_id: UUID | None = None) -> JobView:
    """Anyone may ask: the answer rests on the request alone, and on nothing that is stored."""
    parse_request(request)
    with db.transaction() as tx:
        return enqueue(tx, caller, "advice", canonical(request), auction_id)
