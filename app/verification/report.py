"""What a verification found."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal
from uuid import UUID

from solvers.errors import InvalidInput, printable

Kind = Literal[
    "guard", "auction", "bid", "receipt", "case", "rerun", "result", "summary", "ledger", "settlement", "invoice"
]
# What parsing or adding up a damaged record can raise.
UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, InvalidInput)


@dataclass(frozen=True)
class Subject:
    name: str
    auction_id: UUID | None = None


@dataclass(frozen=True)
class Finding:
    kind: Kind
    subject: str
    auction_id: UUID | None
    detail: str


@dataclass(frozen=True)
class Note:
    """Something that could not be compared, for a good reason."""

    text: str


Findings = Iterable[str | Note]


@dataclass
class Report:
    auctions: int = 0
    cleared_again: int = 0
    receipts: int = 0
    days: int = 0
    """Settled as a whole."""
    differences: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def collect(self, kind: Kind, subject: Subject, findings: Findings) -> None:
        """`findings` is lazy, so a record too damaged to read is one more difference, and the other checks go on."""
        try:
            for found in findings:
                kept, detail = (self.notes, found.text) if isinstance(found, Note) else (self.differences, found)
                kept.append(Finding(kind, subject.name, subject.auction_id, detail))
        except UNREADABLE as error:
            detail = f"a record cannot be read: {type(error).__name__}: {printable(str(error), 200)}"
            self.differences.append(Finding(kind, subject.name, subject.auction_id, detail))
