"""Fleets."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "fleets",
        sa.Column("participant_id", sa.Uuid(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("households", INT64, nullable=False),
        sa.Column("appliances", INT64, nullable=False),
        sa.Column("stored_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["participant_id"], ["participants.id"], name="fk_fleets_participant_id"),
        sa.PrimaryKeyConstraint("participant_id", name="pk_fleets"),
    )
