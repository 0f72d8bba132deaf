"""Receipts that a participant kept, against the store. They are the one record that the operator cannot rewrite."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from pydantic import AwareDatetime, BaseModel, ValidationError
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.tables import BidVersion, StandingVersion
from app.verification.report import Findings, Note
from solvers.errors import from_validation, invalid


class KeptReceipt(BaseModel):
    version: int
    received_at: AwareDatetime
    sha256: str | None


@dataclass(frozen=True)
class Kept:
    participant: str
    receipts: list[KeptReceipt]


def parse_receipts(document: Any) -> list[KeptReceipt]:
    """Takes one receipt, a list of them, or a page of the API's."""
    found = document.get("items", [document]) if isinstance(document, dict) else document
    if not isinstance(found, list) or not found:
        raise invalid("receipt", "holds no receipt")
    try:
        return [KeptReceipt.model_validate(one) for one in found]
    except ValidationError as error:
        raise from_validation(error.errors()).under("receipt") from None


def check_receipts(tx: Session, kept: Kept, table: type[BidVersion | StandingVersion], **key: UUID) -> Findings:
    versions = select(table.version, table.received_at, table.sha256).filter_by(**key)
    stored = {row.version: row for row in tx.execute(versions)}
    for receipt in kept.receipts:
        what = f"version {receipt.version} of {kept.participant}'s bid"
        if (row := stored.get(receipt.version)) is None:
            yield f"{what} has a receipt, but is not stored"
        elif row.sha256 != receipt.sha256:
            yield f"{what} is stored with another hash than its receipt's"
        elif row.received_at != receipt.received_at:
            yield f"{what} is stored as received at {row.received_at}, and its receipt says {receipt.received_at}"
    if max(stored, default=0) > max(receipt.version for receipt in kept.receipts):
        yield Note(f"{kept.participant}'s last version is {max(stored)}, which is later than any of these receipts")
