"""Bid versions against their hashes, and the frozen case against the bids. No finding shows a bid or its hash."""

import json
from collections import defaultdict
from typing import Any
from uuid import UUID

from sqlalchemy import Row, select
from sqlalchemy.orm import Session

from app.accounts.tables import AuditEvent, Participant
from app.auctions.tables import Auction, Exclusion, FrozenCase
from app.bidding.tables import BidVersion, StandingVersion
from app.verification.report import Findings
from solvers.documents import canonical, sha256

ROWS_AT_ONCE = 500


def check_bids(tx: Session, auction: Auction) -> Findings:
    query = (
        select(Participant.name, *BidVersion.__table__.c).join(BidVersion).where(BidVersion.auction_id == auction.id)
    )
    last: dict[str, int] = defaultdict(int)
    for row in tx.execute(query.order_by(BidVersion.version).execution_options(yield_per=ROWS_AT_ONCE)):
        yield from _check_version(row, "bid", last)
        by_hand = row.standing_version is None and row.site_version is None
        after_an_early_close = by_hand and row.received_at > (auction.closed_at or row.received_at)
        if row.received_at >= auction.gate_closes_at or after_an_early_close:
            yield f"version {row.version} of {row.name}'s bid was received after the gate"


def check_standing_bids(tx: Session, market_id: UUID) -> Findings:
    query = select(Participant.name, *StandingVersion.__table__.c).join(StandingVersion)
    query = query.where(StandingVersion.market_id == market_id).order_by(StandingVersion.version)
    last: dict[str, int] = defaultdict(int)
    for row in tx.execute(query.execution_options(yield_per=ROWS_AT_ONCE)):
        yield from _check_version(row, "standing bid", last)


def _check_version(row: Row[*tuple[Any, ...]], what: str, last: dict[str, int]) -> Findings:
    if row.sha256 != (None if row.document is None else sha256(row.document)):
        yield f"version {row.version} of {row.name}'s {what} does not have its hash"
    if row.version != last[row.name] + 1:
        yield f"version {last[row.name] + 1} of {row.name}'s {what} is missing"
    last[row.name] = row.version


def check_case(tx: Session, auction: Auction) -> Findings:
    if sha256(auction.config) != auction.config_sha256:
        yield "the auction's config does not have its hash"
    cases = tx.scalars(select(FrozenCase).filter_by(auction_id=auction.id).order_by(FrozenCase.revision)).all()
    for case in cases:
        if sha256(case.document) != case.sha256:
            yield f"revision {case.revision} of the case does not have its hash"
    if [case.sha256 for case in cases] != _logged(tx, auction, "case_sha256", "auction.closed", "auction.retried"):
        yield "the case's hashes are not those in the audit log"
    if [case.revision for case in cases] != list(range(1, auction.case_revision + 1)):
        yield f"the auction counts {auction.case_revision} revisions of its case, and those are not the stored ones"
    if auction.state != "cancelled" and (auction.state == "open") == bool(cases):
        yield f"the auction is {auction.state}, but has {'a' if cases else 'no'} frozen case"
    if cases:
        # After a failure the config and the exclusions may change, and only a retry freezes them.
        being_repaired = auction.state in ("failed", "cancelled")
        document = json.loads(cases[-1].document)
        yield from _check_terms(auction, document, being_repaired)
        yield from _check_counted(tx, auction, document["bids"], being_repaired)


def _check_terms(auction: Auction, case: dict[str, Any], being_repaired: bool) -> Findings:
    terms = {key: getattr(auction.market, key) for key in ("mechanism", "currency", "timezone")}
    terms["horizon"] = auction.horizon.document()
    if not being_repaired:
        terms["config"] = json.loads(auction.config)
    yield from (f"the case's {key} is not the auction's" for key, value in terms.items() if case[key] != value)


def _check_counted(tx: Session, auction: Auction, bids: list[dict[str, Any]], being_repaired: bool) -> Findings:
    versions = select(Participant.name, BidVersion.sha256, BidVersion.received_at, BidVersion.id).join(BidVersion)
    versions = versions.where(BidVersion.auction_id == auction.id).order_by(BidVersion.version)
    last = {row.name: row for row in tx.execute(versions) if row.received_at < auction.gate_closes_at}
    excluded = set(tx.scalars(select(Participant.name).join(Exclusion).where(Exclusion.auction_id == auction.id)))
    once_excluded = set(_logged(tx, auction, "participant", "bid.excluded"))
    for name in sorted(excluded - once_excluded):
        yield f"{name}'s exclusion is not in the audit log"
    names = [bid.pop("participant") for bid in bids]
    for name, bid in zip(names, bids, strict=True):
        if name not in last or last[name].sha256 != sha256(canonical(bid)):
            yield f"{name}'s bid in the case is not its last version before the gate"
        elif name in excluded and not being_repaired:
            yield f"{name}'s bid is excluded, but is in the case"
    accounted_for = {*names, *(once_excluded if being_repaired else excluded)}
    yield from (
        f"{name}'s bid is not in the case" for name, row in last.items() if row.sha256 and name not in accounted_for
    )
    arrivals = [(last[name].received_at, last[name].id) for name in names if name in last]
    if arrivals != sorted(set(arrivals)):
        yield "the case does not hold each bid once, in order of receipt"


def _logged(tx: Session, auction: Auction, key: str, *actions: str) -> list[str]:
    events = select(AuditEvent.details).where(AuditEvent.subject_id == auction.id, AuditEvent.action.in_(actions))
    return [json.loads(details)[key] for details in tx.scalars(events.order_by(AuditEvent.id))]
