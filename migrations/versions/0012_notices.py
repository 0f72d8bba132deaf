"""Notices with their deliveries, feeds that fetch themselves, and read-only keys."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

ID = sa.Uuid()
TEXT = sa.Text()
FLAG = sa.Boolean()
TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
PARENTS = {"participant_id": "participants", "notice_id": "notices", "webhook_id": "webhooks", "feed_id": "feeds"}
INDEXES = [
    ("notices", ["participant_id", "id"]),
    ("notices", ["created_at"]),
    ("webhooks", ["participant_id"]),
    ("notice_deliveries", ["notice_id"]),
    ("notice_deliveries", ["webhook_id"]),
    ("notice_deliveries", ["due_at"]),
    ("mailed_links", ["participant_id"]),
    ("feed_sources", ["due_at"]),
]


def upgrade() -> None:
    op.add_column("api_keys", sa.Column("read_only", FLAG, nullable=False, server_default=sa.false()))
    errand = {"due_at": TIME, "lease_token": ID}
    said = dict.fromkeys(("kind", "subject", "text", "path", "details"), TEXT)
    _create(
        "notices",
        {"id": INT64, "participant_id": ID, **said, "created_at": TIME},
        {"once": TEXT, "read_at": TIME},
        sa.UniqueConstraint("participant_id", "once", name="uq_notices_participant_id_once"),
    )
    _create(
        "webhooks",
        {"id": ID, "participant_id": ID, "address": TEXT, "secret": TEXT, "created_at": TIME},
        {"key_id": ID},
    )
    _create(
        "notice_deliveries",
        {"id": ID, "notice_id": INT64, "channel": TEXT, "state": TEXT, "failures": INT64, "tries": TEXT},
        {"webhook_id": ID, **errand},
    )
    _create("notice_wishes", {"participant_id": ID, "by_email": FLAG, "results": FLAG}, {})
    _create("mailed_links", {"sha256": TEXT, "participant_id": ID, "email": TEXT, "expires_at": TIME}, {})
    times = dict.fromkeys(("not_before", "tried_at", "fetched_at", "failing_since"), TIME)
    _create(
        "feed_sources",
        {"feed_id": ID, "document": TEXT, "failures": INT64},
        {"token": TEXT, "problem": TEXT, **times, **errand},
    )
    for table, columns in INDEXES:
        op.create_index(f"ix_{table}_{'_'.join(columns)}", table, columns)


def _create(table: str, required: dict[str, Any], optional: dict[str, Any], *constraints: sa.Constraint) -> None:
    """The first column is the key. A row goes with its parent, unless that is a participant."""
    kinds = required | optional
    op.create_table(
        table,
        *(sa.Column(name, kind, nullable=name in optional) for name, kind in kinds.items()),
        *(
            sa.ForeignKeyConstraint(
                [name],
                [f"{PARENTS[name]}.id"],
                name=f"fk_{table}_{name}",
                ondelete=None if name == "participant_id" else "CASCADE",
            )
            for name in kinds
            if name in PARENTS
        ),
        sa.PrimaryKeyConstraint(next(iter(required)), name=f"pk_{table}"),
        *constraints,
    )
