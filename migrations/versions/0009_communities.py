"""Settling a whole community: member lists, metering points, sites, terms, settled days, and packed readings."""

import math
import struct
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, islice
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from alembic import op

from migrations.altering import altered
from migrations.guards import append_only

revision = "0009"
down_revision = "0008"

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NO_VALUE = -(2**31)


def upgrade() -> None:
    _add_members()
    _add_sites()
    _add_settled_days()
    _date_postings()
    _pack_readings()
    for table in ("sites", "replaced_configs", "settlement_terms", "settled_days", "member_days", "daily_readings"):
        append_only(table)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _create(table: str, key: list[str], *columns: sa.Column[Any]) -> sa.Table:
    """With a foreign key for each column that names a market, an auction or a participant."""
    parents = {"market_id": "markets.id", "auction_id": "auctions.id"}
    parents |= dict.fromkeys(("participant_id", "manager_id", "set_by_id"), "participants.id")
    links = [
        sa.ForeignKeyConstraint([column.name], [parents[column.name]], name=f"fk_{table}_{column.name}")
        for column in columns
        if column.name in parents
    ]
    return op.create_table(table, *columns, *links, sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"))


def _index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def _add_members() -> None:
    details = ("email", "street", "postcode", "city", "country", "vat_id", "iban")
    _create(
        "contacts",
        ["participant_id"],
        _required("participant_id", sa.Uuid()),
        *(sa.Column(name, sa.Text()) for name in details),
    )
    for name in ("first_day", "last_day"):
        op.add_column("members", sa.Column(name, sa.Date()))
    _create(
        "metering_points",
        ["id"],
        _required("id", INT64),
        _required("market_id", sa.Uuid()),
        _required("participant_id", sa.Uuid()),
        *(_required(name, sa.Text()) for name in ("code", "meter", "carrier")),
        sa.Column("first_day", sa.Date()),
        sa.Column("last_day", sa.Date()),
    )
    for column in ("market_id", "participant_id", "meter"):
        _index("metering_points", column)
    _create(
        "member_keys",
        ["market_id", "participant_id", "first_day"],
        _required("market_id", sa.Uuid()),
        _required("participant_id", sa.Uuid()),
        _required("first_day", sa.Date()),
        _required("key", sa.Double()),
    )


def _add_sites() -> None:
    def ids(*names: str) -> list[sa.Column[Any]]:
        return [_required(name, sa.Uuid()) for name in names]

    _create("managers", ["participant_id"], *ids("participant_id", "manager_id"), _required("granted_at", TIME))
    _index("managers", "manager_id")
    _create(
        "sites",
        ["market_id", "participant_id", "version"],
        *ids("market_id", "participant_id", "set_by_id"),
        _required("version", INT64),
        _required("document", sa.Text()),
        _required("bid_automatically", sa.Boolean()),
        sa.Column("mandate", sa.Text()),
        _required("set_at", TIME),
    )
    _create(
        "battery_levels",
        ["market_id", "participant_id", "day"],
        *ids("market_id", "participant_id"),
        _required("day", sa.Date()),
        _required("kwh", sa.Double()),
        _required("reported_at", TIME),
    )
    _create(
        "site_entries",
        ["auction_id", "participant_id"],
        *ids("auction_id", "participant_id"),
        _required("basis", sa.Text()),
        sa.Column("problem", sa.Text()),
    )
    _index("site_entries", "participant_id")
    _create("site_passes", ["auction_id"], *ids("auction_id"), _required("basis", sa.Text()))
    op.add_column("bid_versions", sa.Column("site_version", INT64))
    for name in ("made_from", "manager"):
        op.add_column("bid_versions", sa.Column(name, sa.Text()))


def _add_settled_days() -> None:
    _create(
        "replaced_configs",
        ["id"],
        _required("id", INT64),
        _required("market_id", sa.Uuid()),
        _required("config", sa.Text()),
        _required("replaced_at", TIME),
    )
    _index("replaced_configs", "market_id")
    _create(
        "settlement_terms",
        ["market_id", "version"],
        _required("market_id", sa.Uuid()),
        _required("version", INT64),
        sa.Column("first_day", sa.Date()),
        _required("document", sa.Text()),
        _required("set_at", TIME),
    )
    _create(
        "settled_days",
        ["market_id", "day", "revision"],
        _required("market_id", sa.Uuid()),
        _required("day", sa.Date()),
        *(_required(name, INT64) for name in ("revision", "terms_version", "external_minor")),
        _required("is_billed", sa.Boolean()),
        _required("summary", sa.Text()),
        _required("prices", sa.Text()),
        _required("settled_at", TIME),
    )
    _create(
        "member_days",
        ["market_id", "day", "participant_id", "revision"],
        _required("market_id", sa.Uuid()),
        _required("day", sa.Date()),
        _required("participant_id", sa.Uuid()),
        *(_required(name, INT64) for name in ("revision", "posted_minor", "paid_minor", "cost_minor")),
        sa.Column("alone_minor", INT64),
        _required("energy", sa.Text()),
    )
    _index("member_days", "participant_id", "day")


def _date_postings() -> None:
    """A posting names its own market and day, since a day may now be settled without an auction."""
    connection = op.get_bind()
    op.add_column("postings", sa.Column("market_id", sa.Uuid()))
    op.add_column("postings", sa.Column("delivery_date", sa.Date()))
    op.add_column("postings", sa.Column("day_id", sa.Uuid()))
    if connection.dialect.name == "sqlite":
        unguard = "DROP TRIGGER postings_no_update"
        guard = connection.exec_driver_sql(
            "SELECT sql FROM sqlite_master WHERE name = 'postings_no_update'"
        ).scalar_one()
    else:
        unguard = "ALTER TABLE postings DISABLE TRIGGER postings_no_update"
        guard = "ALTER TABLE postings ENABLE TRIGGER postings_no_update"
    fill = (
        "UPDATE postings SET (market_id, delivery_date) = "
        "(SELECT market_id, delivery_date FROM auctions WHERE auctions.id = postings.auction_id)"
    )
    for statement in (unguard, fill, guard):
        connection.exec_driver_sql(statement)
    with altered("postings") as batch:
        batch.alter_column("auction_id", existing_type=sa.Uuid(), nullable=True)
        batch.alter_column("market_id", existing_type=sa.Uuid(), nullable=False)
        batch.alter_column("delivery_date", existing_type=sa.Date(), nullable=False)
        batch.create_foreign_key("fk_postings_market_id", "markets", ["market_id"], ["id"])
        batch.create_unique_constraint("uq_postings_day_id_reference", ["day_id", "reference"])
    _index("postings", "market_id", "delivery_date")


def _pack_readings() -> None:
    packed = _create(
        "daily_readings",
        ["id"],
        _required("id", INT64),
        _required("market_id", sa.Uuid()),
        _required("participant_id", sa.Uuid()),
        _required("version", INT64),
        _required("day", sa.Date()),
        *(_required(name, sa.Text()) for name in ("meter", "carrier", "kind")),
        _required("packed_kwh", sa.LargeBinary()),
    )
    _index("daily_readings", "market_id", "day")
    _index("daily_readings", "meter", "day")
    connection = op.get_bind()
    markets = sa.text("SELECT id, timezone, slot_minutes FROM markets").columns(id=sa.Uuid())
    for market_id, zone, slot_minutes in connection.execute(markets).all():
        for participant_id in connection.execute(_METERED, {"market": market_id}).scalars().all():
            readings = connection.execute(_READINGS, {"market": market_id, "participant": participant_id})
            whose = {"market_id": market_id, "participant_id": participant_id, "meter": f"participant:{participant_id}"}
            rows = _by_day(readings, ZoneInfo(zone), timedelta(minutes=slot_minutes))
            while batch := [whose | row for row in islice(rows, 1_000)]:
                connection.execute(sa.insert(packed), batch)
    op.drop_table("readings")
    if connection.dialect.name != "sqlite":
        op.execute("DROP FUNCTION readings_no_update, readings_no_delete, readings_no_truncate")


_MARKET = sa.bindparam("market", type_=sa.Uuid())
_METERED = (
    sa.text("SELECT DISTINCT participant_id FROM readings WHERE market_id = :market")
    .bindparams(_MARKET)
    .columns(participant_id=sa.Uuid())
)
_READINGS = (
    sa.text(
        "SELECT version, carrier, kind, starts_at, kwh FROM readings "
        "WHERE market_id = :market AND participant_id = :participant ORDER BY version, carrier, kind, starts_at"
    )
    .bindparams(_MARKET, sa.bindparam("participant", type_=sa.Uuid()))
    .columns(starts_at=TIME)
)


def _by_day(readings: Iterable[Any], zone: ZoneInfo, step: timedelta) -> Iterator[dict[str, Any]]:
    """In order of version, so that a later version gets the higher id."""

    def in_utc(moment: datetime) -> datetime:
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)

    def register_and_day(row: Any) -> tuple[int, str, str, date]:
        return row.version, row.carrier, row.kind, in_utc(row.starts_at).astimezone(zone).date()

    for (version, carrier, kind, day), rows in groupby(readings, register_and_day):
        start, end = (datetime.combine(one, time.min, zone).astimezone(UTC) for one in (day, day + timedelta(1)))
        kwh = [math.nan] * ((end - start) // step)
        for row in rows:
            slot, rest = divmod(in_utc(row.starts_at) - start, step)
            if rest or slot >= len(kwh):
                raise ValueError(f"the reading at {row.starts_at} does not begin a slot of its market's day")
            kwh[slot] = row.kwh
        yield {"version": version, "carrier": carrier, "kind": kind, "day": day, "packed_kwh": _packed(kwh)}


def _packed(kwh: list[float]) -> bytes:
    """The format of app/metering/packing.py at this revision."""
    if all(math.isnan(one) or (abs(one) < 2_000 and round(one * 1e6) / 1e6 == one) for one in kwh):
        return struct.pack(f"<c{len(kwh)}i", b"i", *(NO_VALUE if math.isnan(one) else round(one * 1e6) for one in kwh))
    return struct.pack(f"<c{len(kwh)}d", b"d", *kwh)
