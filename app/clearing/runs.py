"""Clearing as background work: the frozen case goes in, and the auction ends published or failed."""

import json
from collections.abc import Callable

from sqlalchemy.orm import Session

from app.auctions.access import locked_auction
from app.auctions.tables import Auction, FrozenCase
from app.audit import log
from app.clearing.publishing import publish
from app.work.leases import Work
from solvers.cases import parse_case
from solvers.clearing import clear
from solvers.mechanism import Options
from solvers.result import Result


def _prepare(tx: Session, auction: Auction) -> Callable[[Options], Result]:
    text = tx.get_one(FrozenCase, (auction.id, auction.case_revision)).document
    return lambda options: clear(parse_case(json.loads(text)), options)


def _fail(tx: Session, auction: Auction, reason: str) -> None:
    auction.state, auction.reason = "failed", reason
    log.record(tx, None, "auction.failed", auction.id, reason=reason)


CLEARING = Work("auction", Auction, "closed", "clearing", locked_auction, _prepare, publish, _fail)
