"""Meter readings and their settlement."""

import sqlalchemy as sa
from alembic import op

from migrations.guards import append_only

revision = "0007"
down_revision = "0006"

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "imbalance_prices",
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("version", INT64, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("set_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_imbalance_prices_market_id"),
        sa.PrimaryKeyConstraint("market_id", "version", name="pk_imbalance_prices"),
    )
    op.create_table(
        "meter_uploads",
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("version", INT64, nullable=False),
        sa.Column("carrier", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("uploaded_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_meter_uploads_market_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_meter_uploads_participant_id"),
        sa.PrimaryKeyConstraint("market_id", "participant_id", "version", name="pk_meter_uploads"),
    )
    op.create_table(
        "readings",
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("starts_at", TIME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("version", INT64, nullable=False),
        sa.Column("carrier", sa.Text(), nullable=False),
        sa.Column("kwh", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_readings_market_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_readings_participant_id"),
        sa.PrimaryKeyConstraint("market_id", "participant_id", "starts_at", "kind", "version", name="pk_readings"),
    )
    op.create_table(
        "settlements",
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("carrier", sa.Text(), nullable=False),
        sa.Column("revision", INT64, nullable=False),
        sa.Column("prices_version", INT64, nullable=False),
        sa.Column("total_minor", INT64, nullable=False),
        sa.Column("settled_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_settlements_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_settlements_participant_id"),
        sa.PrimaryKeyConstraint("participant_id", "auction_id", "carrier", "revision", name="pk_settlements"),
    )
    for table in ("imbalance_prices", "meter_uploads", "readings", "settlements"):
        append_only(table)
