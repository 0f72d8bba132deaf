"""Uploaded prices and weather."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    for column in ("unfed_config", "own_fields", "feed_gaps"):
        op.add_column("auctions", sa.Column(column, sa.Text(), nullable=True))
    op.create_table(
        "feeds",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("uploaded_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_feeds_market_id"),
        sa.PrimaryKeyConstraint("id", name="pk_feeds"),
        sa.UniqueConstraint("market_id", "name", name="uq_feeds_market_id_name"),
    )
    op.create_table(
        "feed_bindings",
        sa.Column("market_id", sa.Uuid(), nullable=False),
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("feed_id", sa.Uuid(), nullable=False),
        sa.Column("scale", sa.Double(), nullable=False),
        sa.Column("offset", sa.Double(), nullable=False),
        sa.Column("when_missing", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["feed_id"], ["feeds.id"], name="fk_feed_bindings_feed_id"),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name="fk_feed_bindings_market_id"),
        sa.PrimaryKeyConstraint("market_id", "field", name="pk_feed_bindings"),
    )
    op.create_table(
        "feed_values",
        sa.Column("feed_id", sa.Uuid(), nullable=False),
        sa.Column("starts_at", TIME, nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["feed_id"], ["feeds.id"], name="fk_feed_values_feed_id"),
        sa.PrimaryKeyConstraint("feed_id", "starts_at", name="pk_feed_values"),
    )
