"""The steps from a new market to one that runs by itself. Each is read from what is stored."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import ApiKey, Invitation, MailedLink, Password
from app.auctions.tables import Auction
from app.billing.invoices.tables import Invoice, IssuerVersion
from app.billing.tables import SettledDay
from app.billing.terms import timeline
from app.markets import samples
from app.markets.tables import Market, Member
from app.metering.tables import MeterUpload
from app.reports.month_end import invoice_path, month_of


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    path: str
    is_done: bool


@dataclass(frozen=True)
class Checklist:
    market_name: str
    steps: list[Step]

    @property
    def next(self) -> Step | None:
        return next((step for step in self.steps if not step.is_done), None)


def of_market(tx: Session, caller: Caller, market_id: UUID) -> Checklist:
    require_operator(caller)
    market = tx.get_one(Market, market_id)
    at = f"/markets/{market.id}"
    members = select(Member.participant_id).filter_by(market_id=market.id)

    def has(*conditions: Any) -> bool:
        return any(tx.execute(select(*(exists().where(one) for one in conditions))).one())

    made_up = samples.warnings(market)
    steps = [
        Step("Set the tariff", "The settings still hold made-up values.", f"{at}/settings", not made_up),
        Step(
            "List the members",
            "One spreadsheet has their names, addresses and meters.",
            f"{at}/member-list",
            has(Member.market_id == market.id),
        ),
    ]
    is_billed_by_meters = timeline(tx, market.id).current.settles_whole_days
    if not is_billed_by_meters:
        has_auctions = bool(market.schedule) or has(Auction.market_id == market.id)
        return Checklist(
            market.name, [*steps, Step("Open an auction", "Or give the market a schedule.", at, has_auctions)]
        )
    first_day = tx.scalar(select(func.min(SettledDay.day)).filter_by(market_id=market.id))
    invoicing = invoice_path(*month_of(first_day)) if first_day else "/invoices"
    is_invited = has(*(table.participant_id.in_(members) for table in (Password, Invitation, MailedLink, ApiKey)))
    steps += [
        Step(
            "Upload a meter file",
            "One file with everyone's readings shows what was saved.",
            f"{at}/meters",
            has(MeterUpload.market_id == market.id),
        ),
        Step(
            "Name the issuer",
            "Invoices need your address, account and VAT rate.",
            "/issuer",
            has(IssuerVersion.version > 0),
        ),
        Step(
            "Issue the first invoices",
            "You see a preview before anything is issued.",
            invoicing,
            has(Invoice.participant_id.in_(members)),
        ),
        Step("Invite the members", "They can then see their savings and invoices.", f"{at}/member-list", is_invited),
    ]
    return Checklist(market.name, steps)


def next_step(tx: Session, caller: Caller, market_id: UUID) -> Step | None:
    """None for a member, and once the market runs."""
    return of_market(tx, caller, market_id).next if caller.is_operator else None
