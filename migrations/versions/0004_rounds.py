"""The messages of distributed clearings."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "agents",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("awaited", sa.Boolean(), nullable=False),
        sa.Column("misses", INT64, nullable=False),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_agents_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_agents_participant_id"),
        sa.PrimaryKeyConstraint("auction_id", "participant_id", name="pk_agents"),
    )
    op.create_table(
        "round_messages",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("revision", INT64, nullable=False),
        sa.Column("number", INT64, nullable=False),
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("question", sa.Text(), nullable=True),
        sa.Column("answer", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_round_messages_auction_id"),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_round_messages_participant_id"),
        sa.PrimaryKeyConstraint("auction_id", "revision", "number", "participant_id", name="pk_round_messages"),
    )
    op.create_table(
        "rounds",
        sa.Column("auction_id", sa.Uuid(), nullable=False),
        sa.Column("revision", INT64, nullable=False),
        sa.Column("number", INT64, nullable=False),
        sa.Column("closed_at", TIME, nullable=True),
        sa.ForeignKeyConstraint(["auction_id"], ["auctions.id"], name="fk_rounds_auction_id"),
        sa.PrimaryKeyConstraint("auction_id", "revision", "number", name="pk_rounds"),
    )
