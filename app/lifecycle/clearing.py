"""Clearing as background work: the frozen case goes in, and the auction ends published or failed."""

import json
from dataclasses import replace

from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.notices import outbox
from app.auctions.access import locked_auction
from app.auctions.gaps import warnings_of
from app.auctions.tables import Auction, FrozenCase
from app.auctions.telling import about
from app.bidding.relay import DatabaseRelay
from app.core.database import Database
from app.core.leases import Compute, Work
from app.lifecycle.publishing import publish
from solvers.cases import parse_case
from solvers.clearing import clear
from solvers.errors import CannotClear
from solvers.mechanism import Options
from solvers.result import Result


def _begin(auction: Auction) -> None:
    auction.state = "clearing"


def _prepare(tx: Session, auction: Auction) -> Compute:
    key = (auction.id, auction.case_revision)
    text = tx.get_one(FrozenCase, key).document
    lacking = warnings_of(auction, only_blocking=True)
    warnings = warnings_of(auction)

    def compute(db: Database, options: Options) -> Result:
        if lacking:
            raise CannotClear(f"{'; '.join(lacking)}. Then retry the auction")
        result = clear(parse_case(json.loads(text)), replace(options, relay=DatabaseRelay(db, *key)))
        return result.model_copy(update={"warnings": [*warnings, *result.warnings]})

    return compute


def _fail(tx: Session, auction: Auction, reason: str) -> None:
    auction.state = "failed"
    auction.reason = reason
    audit.record(tx, None, "auction.failed", auction.id, reason=reason)
    text = f"The auction could not be cleared: {reason}\n\nNothing is awarded or billed until you mend it."
    outbox.tell_operators(tx, about(auction, "auction.failed", "the auction failed", text))


CLEARING = Work("auction", Auction, "closed", "clearing", locked_auction, _begin, _prepare, publish, _fail)
