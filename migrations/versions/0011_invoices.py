"""Invoices, with their issuer, charges and payments, and what they need to know of a member."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.guards import append_only

revision = "0011"
down_revision = "0010"

ID = sa.Uuid()
TEXT = sa.Text()
DAY = sa.Date()
FLOAT = sa.Double[float]()
TIME = sa.DateTime(timezone=True)
INT64 = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
PARENTS = {
    "market_id": "markets",
    "participant_id": "participants",
    "posting_id": "postings",
    "entry_id": "ledger_entries",
    "run_id": "invoice_runs",
    "invoice_id": "invoices",
    "cancels_id": "invoices",
    "reverses_id": "payments",
}
UNIQUE = ("sequence", "cancels_id", "reverses_id")
CONTACT_COLUMNS = (
    "billing_name",
    "vat_treatment",
    "vat_percent",
    "vat_reason",
    "vat_on",
    "debit_mandate",
    "debit_mandate_date",
)
INDEXES = {
    "charge_entries": ["market_id"],
    "invoices": ["run_id", "participant_id"],
    "invoiced_entries": ["invoice_id"],
    "payments": ["participant_id", "bank_line_id"],
}


def upgrade() -> None:
    for name in CONTACT_COLUMNS:
        op.add_column("contacts", sa.Column(name, TEXT))
    whose = {"participant_id": ID, "market_id": ID}
    currency = {"currency": TEXT, "minor_digits": INT64}
    _create("issuers", ["version"], {"version": INT64, "document": TEXT, "set_at": TIME})
    _create(
        "charge_terms",
        ["market_id", "version"],
        {"market_id": ID, "version": INT64, "document": TEXT, "set_at": TIME},
        first_day=DAY,
    )
    charged = {"month": DAY, "name": TEXT, "unit": TEXT, "quantity": FLOAT, "against": TEXT, "amount_minor": INT64}
    _create(
        "charge_entries",
        ["posting_id", "participant_id"],
        {"posting_id": ID, **whose, **charged},
        price=FLOAT,
        vat_percent=FLOAT,
    )
    _create("invoice_runs", ["id"], {"id": ID, "first_day": DAY, "last_day": DAY, "made_at": TIME})
    days = dict.fromkeys(("first_day", "last_day", "issued_on", "due_on"), DAY)
    issued = {"sequence": INT64, "number": TEXT, "kind": TEXT, "net_minor": INT64, "vat_minor": INT64, "document": TEXT}
    _create("invoices", ["id"], {"id": ID, **whose, **currency, **days, **issued}, run_id=ID, cancels_id=ID)
    _create("invoiced_entries", ["entry_id", "turn"], {"entry_id": INT64, "turn": INT64, "invoice_id": ID})
    _create("invoice_files", ["invoice_id"], {"invoice_id": ID, "pdf": sa.LargeBinary()})
    paid = {"amount_minor": INT64, "day": DAY, "note": TEXT, "recorded_at": TIME}
    _create("payments", ["id"], {"id": ID, **whose, **currency, **paid}, invoice_id=ID, reverses_id=ID, bank_line_id=ID)
    for table, columns in INDEXES.items():
        for name in columns:
            op.create_index(f"ix_{table}_{name}", table, [name])


def _create(table: str, key: list[str], required: dict[str, Any], **optional: Any) -> None:
    kinds = required | optional
    op.create_table(
        table,
        *(sa.Column(name, kind, nullable=name in optional, autoincrement=False) for name, kind in kinds.items()),
        *(
            sa.ForeignKeyConstraint([name], [f"{PARENTS[name]}.id"], name=f"fk_{table}_{name}")
            for name in kinds
            if name in PARENTS
        ),
        *(sa.UniqueConstraint(name, name=f"uq_{table}_{name}") for name in kinds if name in UNIQUE),
        sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"),
    )
    if table != "invoice_runs":
        append_only(table)
