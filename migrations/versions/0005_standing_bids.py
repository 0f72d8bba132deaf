"""Standing bids, and caps on a member's size."""

import sqlalchemy as sa
from alembic import op

from migrations.guards import append_only

revision = "0005"
down_revision = "0004"

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("members", sa.Column("max_kw", sa.Double()))
    op.add_column("bid_versions", sa.Column("standing_version", INT64))
    op.add_column("bid_versions", sa.Column("peak_kw", sa.Double()))
    op.add_column("bid_versions", sa.Column("price", sa.Double()))
    op.create_index("ix_bid_versions_participant_id_id", "bid_versions", ["participant_id", "id"])
    op.create_table(
        "standing_versions",
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("version", INT64, nullable=False),
        sa.Column("document", sa.Text(), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=True),
        sa.Column("received_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_standing_versions_market_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_standing_versions_participant_id"),
        sa.PrimaryKeyConstraint("market_id", "participant_id", "version", name="pk_standing_versions"),
    )
    op.create_table(
        "standing_entries",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_standing_entries_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_standing_entries_participant_id"),
        sa.PrimaryKeyConstraint("auction_id", "participant_id", name="pk_standing_entries"),
    )
    op.create_index("ix_standing_entries_participant_id", "standing_entries", ["participant_id"])
    op.create_table(
        "standing_passes",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("config_sha256", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_standing_passes_auction_id"),
        sa.PrimaryKeyConstraint("auction_id", name="pk_standing_passes"),
    )
    append_only("standing_versions")
