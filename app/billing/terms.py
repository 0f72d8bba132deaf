"""The terms by which a market is settled, and which of them hold on a day."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, Self
from uuid import UUID

from pydantic import model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.billing.tables import TermsVersion
from app.core.database import now
from solvers.documents import canonical
from solvers.fields import FIRST_FAULT, Carrier, Model, Series, refuse
from solvers.settlement.meters import KEY_RULES
from solvers.settlement.models import Tariff

Rule = Literal["imbalance", "pooled", "pro_rata", "fixed", "optimal"]


class SettlementTerms(Model):
    """Each price is one number, or one for each slot of a 24-hour day."""

    rule: Rule
    tariff: Tariff | None = None
    """Of electricity. By default that of a community's connections, or else the imbalance prices."""
    other_tariffs: Annotated[dict[Carrier, Tariff], FIRST_FAULT] | None = None
    """Of the other carriers, with the same default."""
    shared_price: Series | None = None
    """Under a key, what a shared kWh costs. By default, midway between the tariff's two prices."""
    split: Literal["file", "key"] = "file"
    """Under a key, whether the grid operator's own split is billed where a meter file has one."""

    @model_validator(mode="after")
    def _fits_its_rule(self) -> Self:
        if self.shared_price is not None and self.rule not in KEY_RULES:
            refuse("shared_price", f"belongs to a key, and has no meaning under {self.rule}")
        if "electricity" in (self.other_tariffs or {}):
            refuse(("other_tariffs", "electricity"), "belongs in tariff")
        return self

    @property
    def tariffs(self) -> dict[Carrier, Tariff]:
        electricity: dict[Carrier, Tariff] = {"electricity": self.tariff} if self.tariff else {}
        return electricity | (self.other_tariffs or {})


@dataclass(frozen=True)
class DatedTerms:
    version: int
    first_day: date | None
    terms: SettlementTerms
    last_day: date | None = None

    @property
    def settles_whole_days(self) -> bool:
        return self.terms.rule != "imbalance"


DEFAULT_TERMS = DatedTerms(0, None, SettlementTerms(rule="imbalance"))


@dataclass(frozen=True)
class Timeline:
    versions: list[DatedTerms]
    """The latest first, down to the default."""

    def on(self, day: date) -> DatedTerms:
        return next(one for one in self.versions if (one.first_day or date.min) <= day <= (one.last_day or date.max))

    @property
    def current(self) -> DatedTerms:
        """The last that were set with no end."""
        return next(one for one in self.versions if one.last_day is None)

    @property
    def ever_settles_whole_days(self) -> bool:
        return any(one.settles_whole_days for one in self.versions)


def timeline(tx: Session, market_id: UUID) -> Timeline:
    rows = tx.scalars(select(TermsVersion).filter_by(market_id=market_id).order_by(TermsVersion.version.desc()))
    stored = [
        DatedTerms(row.version, row.first_day, SettlementTerms.model_validate_json(row.document), row.last_day)
        for row in rows
    ]
    return Timeline([*stored, DEFAULT_TERMS])


def add_version(
    tx: Session, market_id: UUID, terms: SettlementTerms, first_day: date | None, last_day: date | None = None
) -> None:
    """The caller holds the market's lock, and settles the days afterwards."""
    version = timeline(tx, market_id).versions[0].version + 1
    days = {"first_day": first_day, "last_day": last_day}
    tx.add(
        TermsVersion(market_id=market_id, version=version, **days, document=canonical(terms.document()), set_at=now(tx))
    )
    tx.flush()
