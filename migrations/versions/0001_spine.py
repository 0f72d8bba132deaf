"""Participants, markets, auctions, bids, results, the ledger and the audit log."""

import sqlalchemy as sa
from alembic import op

from migrations.guards import append_only, refuse

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _tables()
    for table in ("bid_versions", "cases", "results", "result_entries", "postings", "ledger_entries", "audit_events"):
        append_only(table)
    total = "(SELECT COALESCE(SUM(amount_minor), 1) FROM ledger_entries WHERE posting_id = NEW.id)"
    refuse("postings_balance", "postings", "INSERT", "a posting needs entries that sum to zero", f"{total} <> 0")
    sealed = "EXISTS (SELECT 1 FROM postings WHERE id = NEW.posting_id)"
    refuse("postings_stay_sealed", "ledger_entries", "INSERT", "a posting takes no more entries", sealed)
    reopened = "OLD.state IN ('published', 'cancelled') AND NEW.state <> OLD.state"
    refuse("auctions_end_once", "auctions", "UPDATE", "a published or cancelled auction stays so", reopened)


def _tables() -> None:
    op.create_table(
        "heartbeats",
        sa.Column("part", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("seen_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("part", "host", name="pk_heartbeats"),
    )
    op.create_table(
        "markets",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("mechanism", sa.Text(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("minor_digits", INT64, nullable=False),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("slot_minutes", INT64, nullable=False),
        sa.Column("config", sa.Text(), nullable=False),
        sa.Column("schedule", sa.Text(), nullable=True),
        sa.Column("next_delivery_date", sa.Date(), nullable=True),
        sa.Column("next_opens_at", TIME, nullable=True),
        sa.Column("schedule_problem", sa.Text(), nullable=True),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_markets"),
    )
    op.create_index("ix_markets_next_opens_at", "markets", ["next_opens_at"])
    op.create_table(
        "participants",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("suspended_at", TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_participants"),
        sa.UniqueConstraint("name", name="uq_participants_name"),
    )
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("granted_at", TIME, nullable=False),
        sa.Column("revoked_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_api_keys_participant_id"),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("sha256", name="uq_api_keys_sha256"),
    )
    op.create_index("ix_api_keys_participant_id", "api_keys", ["participant_id"])
    op.create_table(
        "auctions",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("delivery_date", sa.Date(), nullable=False),
        sa.Column("starts_at", TIME, nullable=False),
        sa.Column("slots", INT64, nullable=False),
        sa.Column("config", sa.Text(), nullable=False),
        sa.Column("config_sha256", sa.Text(), nullable=False),
        sa.Column("gate_closes_at", TIME, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("closed_at", TIME, nullable=True),
        sa.Column("case_revision", INT64, nullable=False),
        sa.Column("queued_at", TIME, nullable=True),
        sa.Column("hinted_at", TIME, nullable=True),
        sa.Column("attempts", INT64, nullable=False),
        sa.Column("lease_token", sa.Uuid(), nullable=True),
        sa.Column("lease_expires_at", TIME, nullable=True),
        sa.Column("progress", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_auctions_market_id"),
        sa.PrimaryKeyConstraint("id", name="pk_auctions"),
    )
    op.create_index("ix_auctions_market_id_delivery_date", "auctions", ["market_id", "delivery_date"])
    op.create_index("ix_auctions_starts_at", "auctions", ["starts_at"])
    op.create_index("ix_auctions_state_gate_closes_at", "auctions", ["state", "gate_closes_at"])
    op.create_table(
        "audit_events",
        sa.Column("id", INT64, nullable=False),
        sa.Column("at", TIME, nullable=False),
        sa.Column("actor_id", sa.Uuid(), nullable=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("details", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["actor_id"], ["participants.id"], name="fk_audit_events_actor_id"),
        sa.PrimaryKeyConstraint("id", name="pk_audit_events"),
    )
    op.create_index("ix_audit_events_action", "audit_events", ["action"])
    op.create_index("ix_audit_events_subject_id", "audit_events", ["subject_id"])
    op.create_table(
        "members",
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("joined_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_members_market_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_members_participant_id"),
        sa.PrimaryKeyConstraint("market_id", "participant_id", name="pk_members"),
    )
    op.create_index("ix_members_participant_id", "members", ["participant_id"])
    op.create_table(
        "bid_versions",
        sa.Column("id", INT64, nullable=False),
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("version", INT64, nullable=False),
        sa.Column("document", sa.Text(), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=True),
        sa.Column("received_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_bid_versions_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_bid_versions_participant_id"),
        sa.PrimaryKeyConstraint("id", name="pk_bid_versions"),
        sa.UniqueConstraint(
            "auction_id", "participant_id", "version", name="uq_bid_versions_auction_id_participant_id_version"
        ),
    )
    op.create_table(
        "cases",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("revision", INT64, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("frozen_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_cases_auction_id"),
        sa.PrimaryKeyConstraint("auction_id", "revision", name="pk_cases"),
    )
    op.create_table(
        "exclusions",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("excluded_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_exclusions_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_exclusions_participant_id"),
        sa.PrimaryKeyConstraint("auction_id", "participant_id", name="pk_exclusions"),
    )
    op.create_table(
        "postings",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("posted_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_postings_auction_id"),
        sa.PrimaryKeyConstraint("id", name="pk_postings"),
        sa.UniqueConstraint("auction_id", "reference", name="uq_postings_auction_id_reference"),
    )
    op.create_table(
        "results",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("case_revision", INT64, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("clearing_seconds", sa.Double(), nullable=False),
        sa.Column("published_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_results_auction_id"),
        sa.PrimaryKeyConstraint("auction_id", name="pk_results"),
    )
    op.create_table(
        "ledger_entries",
        sa.Column("id", INT64, nullable=False),
        sa.Column("posting_id", sa.Uuid(), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=True),
        sa.Column("amount_minor", INT64, nullable=False),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_ledger_entries_participant_id"),
        sa.ForeignKeyConstraint(
            ["posting_id"], ["postings.id"], name="fk_ledger_entries_posting_id", initially="DEFERRED", deferrable=True
        ),
        sa.PrimaryKeyConstraint("id", name="pk_ledger_entries"),
    )
    op.create_index("ix_ledger_entries_participant_id_id", "ledger_entries", ["participant_id", "id"])
    op.create_index("ix_ledger_entries_posting_id", "ledger_entries", ["posting_id"])
    op.create_table(
        "result_entries",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("position", INT64, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("payment_minor", INT64, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["results.auction_id"], name="fk_result_entries_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_result_entries_participant_id"),
        sa.PrimaryKeyConstraint("auction_id", "participant_id", name="pk_result_entries"),
    )
