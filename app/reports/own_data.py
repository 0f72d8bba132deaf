"""All that is stored about one participant, as one JSON file."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any
from uuid import UUID

from pydantic_core import to_json
from sqlalchemy import ColumnElement, Select, false, select
from sqlalchemy.orm import Session

from app.accounts import keys, managers
from app.accounts.caller import Caller, require_own_access
from app.accounts.notices.tables import Notice, Webhook, Wishes
from app.accounts.participants import ParticipantView
from app.accounts.tables import ApiKey, AuditEvent, Contact
from app.auctions.tables import Auction, PublishedEntry
from app.bidding.tables import BatteryLevel, BidVersion, SiteVersion, StandingVersion, is_latest
from app.billing import ledger
from app.billing.day_records import stored_series
from app.billing.invoices.tables import ChargeEntry, Invoice, Payment
from app.core.database import now
from app.core.downloads import Download
from app.core.views import MOST_PER_PAGE, Paging
from app.markets.tables import FormerMember, Market, Member
from app.metering import points, stored
from app.metering.days import market_day
from app.metering.points import own_meter
from app.metering.tables import MemberKey, MeteringPoint, MeterUpload
from app.studies.tables import Job, StoredFleet

Rows = list[dict[str, Any]]
JSON_COLUMNS = ("document", "details", "made_from")
WHOLE_TABLES = {
    "contact": Contact,
    "memberships": Member,
    "former_memberships": FormerMember,
    "metering_points": MeteringPoint,
    "sharing_keys": MemberKey,
    "sites": SiteVersion,
    "battery_levels": BatteryLevel,
    "results": PublishedEntry,
    "meter_files": MeterUpload,
    "charges": ChargeEntry,
    "invoices": Invoice,
    "payments": Payment,
    "notices": Notice,
    "notice_wishes": Wishes,
}


def export(tx: Session, caller: Caller, participant_id: UUID) -> Download:
    """For the participant or an operator. What is sealed from the caller's access is left out, and is counted."""
    require_own_access(caller)
    participant = keys.visible_participant(tx, caller, participant_id)

    def own(table: Any, *conditions: ColumnElement[bool]) -> Rows:
        columns = table.__table__
        return _rows(
            tx,
            select(columns).where(table.participant_id == participant_id, *conditions).order_by(*columns.primary_key),
        )

    def is_unsealed(sealed_at: Any) -> ColumnElement[bool]:
        return caller.may_read_sealed(sealed_at) if caller.id == participant_id else false()

    was_cleared = BidVersion.auction_id.in_(select(Auction.id).where(Auction.case_revision > 0)) & is_latest()
    readable_bid = is_unsealed(BidVersion.received_at) | BidVersion.site_version.is_not(None) | was_cleared
    readable_standing = is_unsealed(StandingVersion.received_at)
    access = select(ApiKey.prefix, ApiKey.label, ApiKey.created_at, ApiKey.revoked_at).filter_by(
        participant_id=participant_id
    )
    events = select(AuditEvent.at, AuditEvent.action, AuditEvent.details).order_by(AuditEvent.id)
    jobs = (
        select(Job.id, Job.kind, Job.state, Job.created_at).filter_by(owner_id=participant_id).order_by(Job.created_at)
    )
    webhooks = select(Webhook.address, Webhook.created_at).filter_by(participant_id=participant_id)
    data = {name: own(table) for name, table in WHOLE_TABLES.items()}
    market_ids = {row["market_id"] for rows in data.values() for row in rows if "market_id" in row}
    markets = tx.scalars(select(Market).where(Market.id.in_(market_ids)).order_by(Market.name)).all()
    document = {
        "exported_at": now(tx),
        "participant": ParticipantView.model_validate(participant),
        "manager": managers.get(tx, caller, participant_id).manager,
        "markets": {str(market.id): market.name for market in markets},
        **data,
        "bids": own(BidVersion, readable_bid),
        "standing_bids": own(StandingVersion, readable_standing),
        "sealed_versions_left_out": len(own(BidVersion, ~readable_bid)) + len(own(StandingVersion, ~readable_standing)),
        "fleet": own(StoredFleet, is_unsealed(StoredFleet.stored_at)),
        "jobs": _rows(tx, jobs) if caller.id == participant_id else [],
        "webhooks": _rows(tx, webhooks) if caller.id == participant_id else [],
        "readings": [one for market in markets for one in _readings(tx, market, participant_id)],
        "ledger": list(_ledger(tx, caller, participant_id)),
        "api_keys": _rows(tx, access.order_by(ApiKey.created_at)),
        "audit": _rows(
            tx, events.where((AuditEvent.subject_id == participant_id) | (AuditEvent.actor_id == participant_id))
        ),
    }
    return Download(f"data-{participant.name}.json", "application/json", to_json(document))


def _rows(tx: Session, query: Select[*tuple[Any, ...]]) -> Rows:
    return [
        {str(name): json.loads(value) if value and name in JSON_COLUMNS else value for name, value in row.items()}
        for row in tx.execute(query).mappings()
    ]


def _readings(tx: Session, market: Market, participant_id: UUID) -> Iterator[dict[str, Any]]:
    """The latest of each slot. A metering point's days under another holder are that one's."""
    held = points.of_member(tx, market.id, participant_id)
    meters = {own_meter(participant_id), *(tenure.meter for tenure in held)}
    for day, of_day in sorted(stored.load(tx, market.id, date.min, date.max, meters).items()):
        codes = {own_meter(participant_id): None} | {one.meter: one.code for one in held if one.covers(day)}
        for (meter, carrier), registers in of_day.items():
            if meter in codes:
                yield {
                    "market_id": market.id,
                    "metering_point": codes[meter],
                    "carrier": carrier,
                    "starts_at": market_day(market, day).start,
                    "slot_minutes": market.slot_minutes,
                    **{f"{kind}_kwh": stored_series(kwh) for kind, kwh in registers.items()},
                }


def _ledger(tx: Session, caller: Caller, participant_id: UUID) -> Iterator[ledger.EntryView]:
    cursor = None
    while True:
        page = ledger.list_entries(tx, caller, Paging(MOST_PER_PAGE, cursor), participant_id=participant_id)
        yield from page.items
        if (cursor := page.next_cursor) is None:
            return
