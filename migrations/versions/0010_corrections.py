"""Putting mistakes right: reversals and other corrections, former members, the terms of a receipt, and erasure."""

import json
from datetime import date
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from alembic import op

from migrations.altering import altered
from migrations.guards import append_only, refuse

revision = "0010"
down_revision = "0009"

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
PARENTS = {"market_id": "markets.id", "auction_id": "auctions.id", "participant_id": "participants.id"}
NEW_COLUMNS: dict[str, dict[str, Any]] = {
    "api_keys": {"issued_by_id": sa.Uuid(), "parent_key_id": sa.Uuid()},
    "invitations": {"issued_by_id": sa.Uuid()},
    "participants": {"erased_at": TIME},
    "markets": {"unaccounted_from": sa.Date()},
    "bid_versions": {"terms_sha256": sa.Text(), "stored_bytes": INT64},
    "standing_versions": {"terms_sha256": sa.Text(), "stored_bytes": INT64},
    "postings": {"correction_id": sa.Uuid()},
    "imbalance_prices": {"first_day": sa.Date(), "last_day": sa.Date()},
    "settlement_terms": {"last_day": sa.Date()},
}


def upgrade() -> None:
    for table, columns in NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.create_index("ix_postings_correction_id", "postings", ["correction_id"])
    op.create_index("ix_audit_events_actor_id_at", "audit_events", ["actor_id", "at"])
    _add_corrections()
    _keep_a_result_for_each_revision()
    _add_former_members()
    _end_former_members_standing_bids()
    _name_who_issued_keys()
    unaccounted = sa.text(
        "UPDATE markets SET unaccounted_from = :day WHERE id IN (SELECT market_id FROM meter_uploads)"
    )
    op.execute(unaccounted.bindparams(sa.bindparam("day", date(1970, 1, 1), sa.Date())))
    _let_erasure_delete_sites()
    texts = dict.fromkeys(("sha256", "layout_sha256", "options"), sa.Text())
    _create("reading_choices", ["market_id", "sha256"], (), market_id=sa.Uuid(), **texts)


def _let_erasure_delete_sites() -> None:
    is_kept = "NOT EXISTS (SELECT 1 FROM participants WHERE id = OLD.participant_id AND erased_at IS NOT NULL)"
    _drop_guard("sites_no_delete", "sites")
    refuse("sites_no_delete", "sites", "DELETE", "sites is append-only", is_kept)
    if op.get_bind().dialect.name != "sqlite":
        # `refuse` ends with RETURN NEW, which in a DELETE is null and would silently keep the row.
        abort = "RAISE EXCEPTION 'sites is append-only' USING ERRCODE = 'integrity_constraint_violation';"
        body = f"BEGIN IF {is_kept} THEN {abort} END IF; RETURN OLD; END"
        op.execute(f"CREATE OR REPLACE FUNCTION sites_no_delete() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")


def _create(table: str, key: list[str], optional: tuple[str, ...] = (), **kinds: Any) -> sa.Table:
    columns = [sa.Column(name, kind, nullable=name in optional) for name, kind in kinds.items()]
    links = [sa.ForeignKeyConstraint([n], [PARENTS[n]], name=f"fk_{table}_{n}") for n in kinds if n in PARENTS]
    return op.create_table(table, *columns, *links, sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"))


def _drop_guard(name: str, table: str) -> None:
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"DROP TRIGGER {name}")
    else:
        op.execute(f"DROP TRIGGER {name} ON {table}")
        op.execute(f"DROP FUNCTION {name}")


def _add_corrections() -> None:
    _create(
        "corrections",
        ["id"],
        ("auction_id",),
        id=sa.Uuid(),
        market_id=sa.Uuid(),
        auction_id=sa.Uuid(),
        kind=sa.Text(),
        reason=sa.Text(),
        first_day=sa.Date(),
        last_day=sa.Date(),
        request=sa.Text(),
        made_at=TIME,
    )
    op.create_index("ix_corrections_market_id", "corrections", ["market_id"])
    _create(
        "reversals",
        ["auction_id", "case_revision"],
        auction_id=sa.Uuid(),
        case_revision=INT64,
        reason=sa.Text(),
        reversed_at=TIME,
    )
    _create("replaced_terms", ["auction_id", "sha256"], auction_id=sa.Uuid(), sha256=sa.Text(), config=sa.Text())
    _create(
        "unsettled_energy",
        ["market_id", "day", "participant_id", "carrier", "reason"],
        market_id=sa.Uuid(),
        day=sa.Date(),
        participant_id=sa.Uuid(),
        carrier=sa.Text(),
        reason=sa.Text(),
        taken_kwh=sa.Double(),
        given_kwh=sa.Double(),
    )
    for table in ("corrections", "reversals", "replaced_terms"):
        append_only(table)
    is_reversed = "EXISTS (SELECT 1 FROM reversals WHERE auction_id = OLD.id AND case_revision = OLD.case_revision)"
    allowed = f"OLD.state = 'published' AND NEW.state = 'failed' AND {is_reversed}"
    reopened = f"OLD.state IN ('published', 'cancelled') AND NEW.state <> OLD.state AND NOT ({allowed})"
    _drop_guard("auctions_end_once", "auctions")
    refuse("auctions_end_once", "auctions", "UPDATE", "a published or cancelled auction stays so", reopened)


def _keep_a_result_for_each_revision() -> None:
    op.add_column("result_entries", sa.Column("case_revision", INT64))
    _drop_guard("result_entries_no_update", "result_entries")
    op.execute(
        "UPDATE result_entries SET case_revision = "
        "(SELECT case_revision FROM results WHERE results.auction_id = result_entries.auction_id)"
    )
    refuse("result_entries_no_update", "result_entries", "UPDATE", "result_entries is append-only")
    key = ["auction_id", "case_revision"]
    with altered("result_entries") as batch:
        batch.drop_constraint("fk_result_entries_auction_id", type_="foreignkey")
    with altered("results") as batch:
        batch.drop_constraint("pk_results", type_="primary")
        batch.create_primary_key("pk_results", key)
    with altered("result_entries") as batch:
        batch.alter_column("case_revision", existing_type=INT64, nullable=False)
        batch.drop_constraint("pk_result_entries", type_="primary")
        batch.create_primary_key("pk_result_entries", ["auction_id", "participant_id", "case_revision"])
        batch.create_foreign_key("fk_result_entries_auction_id", "results", key, key)


def _events(*actions: str) -> list[Any]:
    query = sa.text(
        "SELECT at, actor_id, action, subject_id, details FROM audit_events WHERE action IN :actions ORDER BY id"
    )
    query = query.bindparams(sa.bindparam("actions", actions, expanding=True))
    return list(op.get_bind().execute(query.columns(at=TIME, actor_id=sa.Uuid(), subject_id=sa.Uuid())))


def _add_former_members() -> None:
    """From the audit log. Their days without a bid were never settled, and stay so until they are settled again."""
    table = _create(
        "former_members",
        ["id"],
        id=INT64,
        market_id=sa.Uuid(),
        participant_id=sa.Uuid(),
        joined_at=TIME,
        left_at=TIME,
        is_from_log=sa.Boolean(),
    )
    op.create_index("ix_former_members_participant_id", "former_members", ["participant_id"])
    named = op.get_bind().execute(sa.text("SELECT name, id FROM participants").columns(id=sa.Uuid()))
    ids = {row.name: row.id for row in named}
    joined: dict[tuple[UUID, UUID], Any] = {}
    for event in _events("member.added", "member.removed"):
        who = (event.subject_id, ids[json.loads(event.details)["participant"]])
        if event.action == "member.added":
            joined[who] = event.at
        elif who in joined:
            span = {"joined_at": joined.pop(who), "left_at": event.at, "is_from_log": True}
            op.get_bind().execute(sa.insert(table).values(market_id=who[0], participant_id=who[1], **span))


def _end_former_members_standing_bids() -> None:
    """Each would otherwise come back to life when its owner joins again."""
    same = "market_id = bid.market_id AND participant_id = bid.participant_id"
    op.execute(
        "INSERT INTO standing_versions (market_id, participant_id, version, received_at) "
        f"SELECT market_id, participant_id, version + 1, (SELECT MAX(left_at) FROM former_members WHERE {same}) "
        "FROM standing_versions AS bid WHERE sha256 IS NOT NULL "
        f"AND version = (SELECT MAX(version) FROM standing_versions WHERE {same}) "
        f"AND EXISTS (SELECT 1 FROM former_members WHERE {same}) AND NOT EXISTS (SELECT 1 FROM members WHERE {same})"
    )


def _name_who_issued_keys() -> None:
    """A key that its holder made with such a key has the same `granted_at`, and is counted with it."""
    update = sa.text(
        "UPDATE api_keys SET issued_by_id = :issuer WHERE participant_id = :owner AND granted_at IN "
        "(SELECT granted_at FROM api_keys WHERE participant_id = :owner AND prefix = :prefix) "
        "AND (prefix = :prefix OR created_at > granted_at)"
    ).bindparams(sa.bindparam("issuer", type_=sa.Uuid()), sa.bindparam("owner", type_=sa.Uuid()))
    for event in _events("key.issued"):
        if event.actor_id not in (None, event.subject_id):
            whose = {"issuer": event.actor_id, "owner": event.subject_id, "prefix": json.loads(event.details)["prefix"]}
            op.get_bind().execute(update, whose)
