"""Clearing as background work: the frozen case goes in, and the auction ends published or failed."""

import json
from dataclasses import replace

from sqlalchemy.orm import Session

from app.auctions.access import locked_auction
from app.auctions.tables import Auction, FrozenCase
from app.audit import log
from app.clearing.publishing import publish
from app.rounds.relay import DatabaseRelay
from app.work.leases import Compute, Work
from solvers.cases import parse_case
from solvers.clearing import clear


def _prepare(tx: Session, auction: Auction) -> Compute:
    key = (auction.id, auction.case_revision)
    text = tx.get_one(FrozenCase, key).document
    return lambda db, options: clear(parse_case(json.loads(text)), replace(options, relay=DatabaseRelay(db, *key)))


def _fail(tx: Session, auction: Auction, reason: str) -> None:
    auction.state, auction.reason = "failed", reason
    log.record(tx, None, "auction.failed", auction.id, reason=reason)


CLEARING = Work("auction", Auction, "closed", "clearing", locked_auction, _prepare, publish, _fail)
