"""A synthetic database for the console's benchmark: one auction is really cleared, and published for every day."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from uuid import UUID

from pydantic import BaseModel
from sqlalchemy import insert, literal, select

from app.accounts import participants, passwords, sessions
from app.accounts.caller import Caller
from app.auctions import auctions
from app.auctions.tables import Auction
from app.bidding import bids
from app.bidding.tables import BidVersion
from app.billing import member_uploads as meter_uploads
from app.billing import price_setting
from app.billing.imbalance_prices import ImbalancePrices
from app.core.database import Database
from app.feeds import bindings
from app.feeds import uploads as feed_uploads
from app.lifecycle import feeding, gate, opening
from app.lifecycle.publishing import publish
from app.markets import markets, members
from app.markets.tables import Market
from solvers.cases import parse_case
from solvers.clearing import clear
from solvers.horizon import day_horizon, parse
from solvers.mechanism import Options
from solvers.registry import mechanism_named

LAST_DAY, NOW = date(2025, 12, 31), datetime(2026, 1, 1, 9, tzinfo=UTC)
# No clock change, so that one result fits every day.
ZONE = "UTC"


@dataclass(frozen=True)
class Size:
    participants: int
    days: int
    markets: int
    """Also the number of feeds, and of members with meter readings."""


class Filled(BaseModel):
    market: UUID
    open: UUID
    published: UUID
    first_day: date
    last_day: date
    tokens: dict[str, str]


def fill(db: Database, size: Size) -> Filled:
    example = mechanism_named("hub_auction").example(day_horizon(LAST_DAY, ZONE, 60), size.participants, 1)
    sent = {bid.pop("participant"): bid for bid in example["bids"]}
    terms = {"mechanism": "hub_auction", "currency": "EUR", "timezone": ZONE, "slot_minutes": 60}
    with db.transaction() as tx:
        first = participants.create_first_operator(tx)
        assert first
        operator = Caller(first.id, first.name, first.role, NOW)
        market_id, *others = (
            markets.create(
                tx, operator, parse(markets.NewMarket, {**terms, "name": f"Town {n}", "config": example["config"]})
            ).id
            for n in range(size.markets)
        )
        people = []
        for name in sent:
            new = participants.create_without_key(tx, operator, participants.NewParticipant(name=name, role="prosumer"))
            members.add(tx, operator, market_id, members.NewMember(participant_id=new.id))
            people.append(Caller(new.id, new.name, new.role, NOW))
        readers, digest = {"operator": operator, "member": people[0]}, passwords.hashed(sessions.new_token())
        for reader in readers.values():
            passwords.store(tx, reader.id, digest, NOW)
        tokens = {title: sessions.begin(tx, reader.id) for title, reader in readers.items()}
    for other in others:
        _open(db, operator, other, LAST_DAY + timedelta(2))
    latest = _open(db, operator, market_id, LAST_DAY)
    for person in people:
        bids.submit(db, person, latest, sent[person.name])
    days = [LAST_DAY - timedelta(back) for back in reversed(range(size.days))]
    _publish_every_day(db, operator, latest, days)
    coming = _open(db, operator, market_id, LAST_DAY + timedelta(2), bids_of=latest)
    _upload_files(db, operator, market_id, people[: size.markets], days)
    return Filled(market=market_id, open=coming, published=latest, first_day=days[0], last_day=LAST_DAY, tokens=tokens)


def _open(db: Database, operator: Caller, market_id: UUID, day: date, bids_of: UUID | None = None) -> UUID:
    with db.transaction() as tx:
        market, horizon = tx.get_one(Market, market_id), day_horizon(day, ZONE, 60)
        auction_id = opening.open_auction(tx, operator, market, horizon, NOW + timedelta(hours=3)).id
        if bids_of:
            copied = [column for column in BidVersion.__table__.columns if column.name not in ("id", "auction_id")]
            rows = select(literal(auction_id, BidVersion.auction_id.type), *copied).where(
                BidVersion.auction_id == bids_of
            )
            tx.execute(insert(BidVersion).from_select(["auction_id", *(column.name for column in copied)], rows))
    return auction_id


def _publish_every_day(db: Database, operator: Caller, latest: UUID, days: list[date]) -> None:
    with db.transaction() as tx:
        market_id = gate.close_now(tx, operator, latest).market_id
        result = clear(parse_case(json.loads(auctions.frozen_case(tx, operator, latest))), Options())
    for day in days:
        auction_id = latest if day == LAST_DAY else _open(db, operator, market_id, day, bids_of=latest)
        with db.transaction() as tx:
            auction = tx.get_one(Auction, auction_id)
            auction.closed_at = NOW
            publish(tx, auction, result.model_copy(update={"horizon": auction.horizon}), 0)


def _upload_files(db: Database, operator: Caller, market_id: UUID, metered: list[Caller], days: list[date]) -> None:
    def hourly(heading: str, value: float) -> bytes:
        rows = (f"{day}T{hour:02}:00Z,{value}" for day in days for hour in range(24))
        return "\n".join([f"time,{heading}", *rows]).encode()

    with db.transaction() as tx:
        fields = [one.field for one in bindings.list_fields(tx, operator, market_id).items if one.quantity == "price"]
        prices = parse(ImbalancePrices, {"prices": {"electricity": {"more": 0.4, "less": 0.1}}})
        price_setting.put(tx, operator, market_id, prices)
    for person in metered:
        meter_uploads.upload(db, operator, market_id, person.id, hourly("kWh", 1.5), meter_uploads.MeterOptions())
    for n in range(len(metered)):
        feed = feed_uploads.Upload(name=f"spot {n}", field=fields[n % len(fields)], when_missing="use_config")
        feeding.upload(db, operator, market_id, hourly("EUR/kWh", 0.2), feed)
