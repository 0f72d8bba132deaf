"""Bids for sites, as ordinary bid versions. Each is made again when what it rests on changes, until the gate.

A member's own bid or withdrawal comes first, and then its standing bid.
"""

import json
import logging
import time
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any
from uuid import UUID

from sqlalchemy import Row, exists, func, or_, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from app.accounts.tables import AuditEvent, Participant
from app.auctions.access import locked_auction
from app.auctions.tables import Auction
from app.bidding import rivals, telling
from app.bidding.entering import SECONDS_PER_SWEEP, TAKEN
from app.bidding.sites import is_latest_site
from app.bidding.tables import BidVersion, SiteEntry, SitePass, SiteVersion, is_by_hand, is_latest
from app.bidding.vetting import VettedBid, terms_of, vet
from app.core.database import now
from app.core.errors import Forbidden
from app.lifecycle.site_knowledge import Surroundings, history_days, known_of, surroundings_of
from app.markets.tables import Member, is_member_on
from app.metering.stored import was_uploaded_before
from app.metering.tables import DailyReadings
from solvers.cases import parse_bid
from solvers.documents import canonical, sha256
from solvers.errors import CannotClear, InvalidInput, printable
from solvers.mechanism import Bidder
from solvers.registry import mechanism_named
from solvers.sites.models import Site
from solvers.sites.outlook import outlook

logger = logging.getLogger(__name__)
NO_ROOM = "the market cannot serve this site beside the other bids"
AT_OWN_RISK = "This market does not pool its meters, so what the forecast misses is billed at the imbalance prices."
SiteRow = Row[*tuple[Any, ...]]


def due_auctions(tx: Session) -> list[UUID]:
    has_sites = exists().where(SiteVersion.market_id == Auction.market_id, SiteVersion.bid_automatically)
    query = select(Auction, SitePass.basis).outerjoin(SitePass)
    found = tx.execute(query.where(Auction.state == "open", Auction.gate_closes_at > now(tx), has_sites)).all()
    return [auction.id for auction, basis in found if basis != _latest_change(tx, auction)]


def enter_some(tx: Session, auction_id: UUID) -> None:
    """Bids for sites in an open auction, for as long as one sweep allows."""
    auction = locked_auction(tx, auction_id)
    deadline = time.monotonic() + SECONDS_PER_SWEEP
    if auction.state != "open":
        return
    basis = _latest_change(tx, auction)
    for pending in _pending(tx, auction):
        _enter(tx, *pending)
        if time.monotonic() >= deadline:
            return
    tx.merge(SitePass(auction_id=auction.id, basis=basis))


def enter_all(tx: Session, auction: Auction) -> None:
    """Brings every site's bid up to the gate. The caller holds the gate's lock."""
    for pending in _pending(tx, auction):
        _enter(tx, *pending)
    _make_room(tx, auction)


def _latest_change(tx: Session, auction: Auction) -> str:
    """Changes with all that a site's bid rests on. Only withdrawn bids and a file's later days leave no audit event."""
    withdrawals = select(func.count()).where(BidVersion.auction_id == auction.id, BidVersion.sha256.is_(None))
    last_event = tx.scalar(select(func.max(AuditEvent.id)))
    return f"{last_event} {tx.scalar(withdrawals)} {tx.scalar(_readings(auction))} {auction.config_sha256}"


def _readings(auction: Auction) -> Any:
    counted = select(func.count()).where(DailyReadings.market_id == auction.market_id)
    return counted.where(DailyReadings.day.between(*history_days(auction)))


def _sites(tx: Session, auction: Auction) -> list[SiteRow]:
    """Those that no bid by hand and no standing bid overrides, in the order in which they stand in the case."""
    who = SiteVersion.participant_id
    belongs = (Member.market_id == auction.market_id) & (Member.participant_id == who)
    is_free = BidVersion.site_version.is_not(None) | (~is_by_hand() & BidVersion.sha256.is_(None))
    query = (
        select(
            SiteVersion, Participant.name, Participant.role, Participant.suspended_at, Member.joined_at, Member.max_kw
        )
        .add_columns(SiteEntry.basis, BidVersion.version.label("bid_version"), BidVersion.sha256, BidVersion.made_from)
        .join(Participant, Participant.id == who)
        .outerjoin(Member, belongs & is_member_on(auction.delivery_date))
        .outerjoin(SiteEntry, (SiteEntry.auction_id == auction.id) & (SiteEntry.participant_id == who))
        .outerjoin(BidVersion, (BidVersion.auction_id == auction.id) & (BidVersion.participant_id == who) & is_latest())
        .where(SiteVersion.market_id == auction.market_id, is_latest_site(before=auction.gate_closes_at))
        .where(or_(BidVersion.id.is_(None), is_free), SiteVersion.bid_automatically | SiteEntry.basis.is_not(None))
    )
    return list(tx.execute(query.order_by(SiteVersion.set_at, Participant.name)))


def _pending(tx: Session, auction: Auction) -> Iterator[tuple[Surroundings, SiteRow, str]]:
    """The sites that must be bid again, each with what its bid then rests on."""
    if not (rows := _sites(tx, auction)):
        return
    around = surroundings_of(tx, auction)
    readings = tx.scalar(_readings(auction).where(was_uploaded_before(auction.gate_closes_at)))
    weather = [None if series is None else series.tolist() for series in vars(around.weather).values()]
    plans = [str(one.auction_id) for one in around.deliveries]
    common = sha256(
        canonical(
            [
                auction.config_sha256,
                readings,
                weather,
                plans,
                repr((around.tenures, around.is_under_imbalance)),
            ]
        )
    )
    taken = rivals.taken(tx, auction)
    for row in rows:
        level_kwh = around.levels_kwh.get(row.SiteVersion.participant_id)
        basis = f"{common} {row.SiteVersion.version} {_is_due(row)} {row.max_kw} {level_kwh}"
        basis += TAKEN * (row.SiteVersion.participant_id in taken)
        if f"{basis} {row.bid_version or 0}" != row.basis:
            yield around, row, basis


def _is_due(row: SiteRow) -> bool:
    return bool(row.SiteVersion.bid_automatically and row.joined_at and not row.suspended_at)


def _enter(tx: Session, around: Surroundings, row: SiteRow, basis: str) -> None:
    if not _is_due(row):
        _store(tx, around.auction, row, basis, None, [], None)
    elif basis.endswith(TAKEN):
        _store(tx, around.auction, row, basis, None, [], rivals.IN_ANOTHER_AUCTION)
    else:
        _store(tx, around.auction, row, basis, *_attempt(tx, around, row))


def _attempt(tx: Session, around: Surroundings, row: SiteRow) -> tuple[VettedBid | None, list[str], str | None]:
    """The bid and how it was made, or why there is none."""
    auction = around.auction
    mechanism = mechanism_named(auction.market.mechanism)
    terms = terms_of(tx, auction.id, auction.config_sha256)
    assert mechanism.from_site
    try:
        site = Site.model_validate_json(row.SiteVersion.document)
        known, start_notes = known_of(tx, around, row.SiteVersion.participant_id, site)
        expected, notes = outlook(site, auction.horizon, known)
        document, market_notes = mechanism.from_site(terms, expected)
        bid = vet(mechanism, terms, Bidder(row.name, row.role), row.max_kw, document)
    except (InvalidInput, Forbidden, CannotClear) as error:
        return None, [], printable(str(error), 2_000)
    except SQLAlchemyError:
        raise
    except Exception:
        # One site must not keep the gate from closing.
        logger.exception("a site could not be bid")
        return None, [], "hubmarket met a fault while it made this bid; the server's log has it"
    return bid, [*notes, *start_notes, *market_notes, *[AT_OWN_RISK] * around.is_under_imbalance], None


def _store(
    tx: Session,
    auction: Auction,
    row: SiteRow,
    basis: str,
    bid: VettedBid | None,
    notes: list[str],
    problem: str | None,
) -> None:
    site = row.SiteVersion
    key = {"auction_id": auction.id, "participant_id": site.participant_id}
    made_from = json.dumps(notes) if bid else None
    version = row.bid_version or 0
    if (bid.sha256 if bid else None, made_from) != (row.sha256, row.made_from):
        version += 1
        # Like a standing bid, it counts as received when it was asked for. So its place in the case never changes.
        receipt = {"version": version, "received_at": site.set_at, "site_version": site.version, "made_from": made_from}
        tx.add(BidVersion(**key, **receipt, terms_sha256=auction.config_sha256, **(bid.columns() if bid else {})))
    tx.merge(SiteEntry(**key, basis=f"{basis} {version}", problem=problem))
    if problem not in (None, rivals.IN_ANOTHER_AUCTION):
        telling.left_out(tx, auction, site.participant_id, f"The platform could not bid for your site: {problem}.")


def _make_room(tx: Session, auction: Auction) -> None:
    """Where bids that each fit do not fit together, leaves out as few of the latest sites as it takes."""
    mechanism = mechanism_named(auction.market.mechanism)
    as_one_bid = mechanism.as_one_bid
    if as_one_bid is None or not (rows := [row for row in _sites(tx, auction) if row.sha256]):
        return
    terms = terms_of(tx, auction.id, auction.config_sha256)
    bids = select(BidVersion.participant_id, BidVersion.document).filter_by(auction_id=auction.id).where(is_latest())
    others = {who: json.loads(text) for who, text in tx.execute(bids) if text}
    sites = [others.pop(row.SiteVersion.participant_id) for row in rows]

    def is_too_much(count: int) -> bool:
        together = as_one_bid(auction.horizon, [*others.values(), *sites[:count]])
        try:
            mechanism.vet(terms, parse_bid(mechanism, terms, together), Bidder(rows[0].name, rows[0].role))
        except InvalidInput:
            return True
        return False

    if is_too_much(len(rows)) and not is_too_much(0):
        for row in rows[bisect_left(range(len(rows) + 1), True, key=is_too_much) - 1 :]:
            _store(tx, auction, row, NO_ROOM, None, [], NO_ROOM)
