"""Describing a site, and asking the platform to bid for it. `app.lifecycle.site_bids` makes the bids."""

import json
from collections.abc import Collection
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, aliased

from app.accounts import audit
from app.accounts.caller import Caller, require_operator, require_self_or_operator
from app.accounts.tables import Participant
from app.auctions.tables import Auction
from app.bidding.standing import LATEST_AUCTIONS, LeftOut
from app.bidding.tables import BatteryLevel, SiteEntry, SiteVersion
from app.core.database import now
from app.core.errors import NotFound
from app.core.locks import lock
from app.core.views import Page, Paging, View, paged
from app.markets.members import visible_market
from app.markets.schedule import Day
from app.markets.tables import Market, Member
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import Model, Sentence
from solvers.registry import mechanism_named
from solvers.sites.models import Site, Size

NO_SITE = "this member has described no site in this market"


class NewSite(Site):
    bid_automatically: bool = True
    mandate: Sentence | None = None
    """What entitles an operator to have the member bid for, such as "form signed on 3 March". The member sees it."""


class SiteView(View):
    participant_id: UUID
    name: str
    version: int
    site: Site
    bid_automatically: bool
    mandate: str | None
    set_by: str
    set_at: datetime
    left_out: list[LeftOut]
    """The latest auctions in which it could not be bid, and why."""


class NewLevel(Model):
    day: Day
    kwh: Size
    """What the battery will hold when that delivery day begins."""


class LevelView(View):
    day: date
    kwh: float


def put(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, wanted: NewSite) -> SiteView:
    market = _members_market(tx, caller, market_id, participant_id)
    lock_sites(tx, market.id)
    store(
        tx, caller, market, participant_id, wanted, latest(tx, market.id, [participant_id]).get(participant_id), now(tx)
    )
    return get(tx, caller, market_id, participant_id)


def get(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID) -> SiteView:
    market = _members_market(tx, caller, market_id, participant_id)
    found = _views(tx, market.id, tx.execute(_latest_named(market.id).where(Participant.id == participant_id)).all())
    if not found:
        raise NotFound(NO_SITE)
    return found[0]


def list_sites(tx: Session, caller: Caller, market_id: UUID, paging: Paging) -> Page[SiteView]:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    found: Page[Any] = paged(tx, _latest_named(market.id), [Participant.name], paging, lambda *row: row)
    return Page(items=_views(tx, market.id, found.items), next_cursor=found.next_cursor)


def report_level(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, level: NewLevel) -> LevelView:
    """Takes the place of the level at which the day before's plan ends."""
    capacity_kwh = get(tx, caller, market_id, participant_id).site.battery_kwh
    if not capacity_kwh:
        raise invalid("kwh", "the site has no battery")
    if level.kwh > capacity_kwh:
        raise invalid("kwh", f"{level.kwh:g} is more than the battery's {capacity_kwh:g} kWh")
    lock_sites(tx, market_id)
    tx.merge(BatteryLevel(market_id=market_id, participant_id=participant_id, **dict(level), reported_at=now(tx)))
    audit.record(tx, caller, "site.level_reported", market_id, day=str(level.day), kwh=level.kwh)
    return LevelView(**dict(level))


def stop(tx: Session, caller: Caller, market: Market, participant_id: UUID) -> None:
    """Ends the bidding for someone who leaves. The site stays described, and a new mandate can start it again."""
    lock_sites(tx, market.id)
    last = latest(tx, market.id, [participant_id]).get(participant_id)
    if last and last.bid_automatically:
        stopped = NewSite.model_validate(json.loads(last.document) | {"bid_automatically": False})
        store(tx, caller, market, participant_id, stopped, last, now(tx))


def lock_sites(tx: Session, market_id: UUID) -> None:
    lock(tx, f"sites {market_id}")


def latest(tx: Session, market_id: UUID, participant_ids: Collection[UUID]) -> dict[UUID, SiteVersion]:
    query = select(SiteVersion).filter_by(market_id=market_id).where(SiteVersion.participant_id.in_(participant_ids))
    return {row.participant_id: row for row in tx.scalars(query.where(is_latest_site()))}


def is_latest_site(before: datetime | None = None) -> ColumnElement[bool]:
    later = aliased(SiteVersion)
    same = (later.market_id == SiteVersion.market_id) & (later.participant_id == SiteVersion.participant_id)
    replaced = exists().where(same, later.version > SiteVersion.version).correlate_except(later)
    return ~replaced if before is None else ~replaced.where(later.set_at < before) & (SiteVersion.set_at < before)


def store(
    tx: Session,
    caller: Caller,
    market: Market,
    participant_id: UUID,
    wanted: NewSite,
    last: SiteVersion | None,
    moment: datetime,
) -> None:
    """Stores a new version, unless it says what `last` does. The caller holds `lock_sites`."""
    if wanted.bid_automatically and mechanism_named(market.mechanism).from_site is None:
        raise invalid("bid_automatically", "the platform bids for sites only in communities and hub auctions")
    if wanted.bid_automatically and caller.is_operator and not wanted.mandate:
        raise invalid("mandate", "is needed to bid for a member; say how and when the member agreed")
    columns = {
        "document": canonical(wanted.model_dump(include=set(Site.model_fields), exclude_defaults=True)),
        "bid_automatically": wanted.bid_automatically,
        "mandate": wanted.mandate if caller.is_operator else None,
    }
    if last and all(getattr(last, name) == value for name, value in columns.items()):
        return
    version = last.version + 1 if last else 1
    whose = {"market_id": market.id, "participant_id": participant_id, "set_by_id": (caller.manager or caller).id}
    tx.add(SiteVersion(**whose, **columns, version=version, set_at=moment))
    name = tx.get_one(Participant, participant_id).name
    audit.record(tx, caller, "site.set", market.id, participant=name, version=version, mandate=columns["mandate"])


def _members_market(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID) -> Market:
    require_self_or_operator(caller, participant_id)
    market = visible_market(tx, caller, market_id)
    if tx.get(Member, (market.id, participant_id)) is None:
        raise NotFound("this market has no such member")
    return market


def _latest_named(market_id: UUID) -> Any:
    author = aliased(Participant)
    query = select(SiteVersion, Participant.name, author.name).where(
        SiteVersion.market_id == market_id, is_latest_site()
    )
    query = query.join(Participant, Participant.id == SiteVersion.participant_id)
    query = query.join(Member, (Member.market_id == market_id) & (Member.participant_id == Participant.id))
    return query.join(author, author.id == SiteVersion.set_by_id)


def _views(tx: Session, market_id: UUID, rows: Collection[Any]) -> list[SiteView]:
    recent = select(Auction.id).filter_by(market_id=market_id).order_by(Auction.starts_at.desc()).limit(LATEST_AUCTIONS)
    query = select(SiteEntry.participant_id, SiteEntry.auction_id, Auction.delivery_date, SiteEntry.problem).join(
        Auction
    )
    query = query.where(SiteEntry.participant_id.in_([site.participant_id for site, _, _ in rows]))
    query = query.where(Auction.id.in_(recent), SiteEntry.problem.is_not(None)).order_by(Auction.starts_at.desc())
    problems = tx.execute(query).all()
    return [
        SiteView(
            **{name: getattr(site, name) for name in ("participant_id", "version", "bid_automatically", "mandate")},
            name=name,
            site=Site.model_validate_json(site.document),
            set_by=author,
            set_at=site.set_at,
            left_out=[LeftOut.model_validate(one) for one in problems if one.participant_id == site.participant_id],
        )
        for site, name, author in rows
    ]
