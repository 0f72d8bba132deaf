"""Turns each member's open entries into a document that lacks only its number and its figures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.accounts.tables import Contact
from app.billing import ledger
from app.billing.invoices import taxes
from app.billing.invoices.closed_days import Period
from app.billing.invoices.document import Document, Line, Party, tax_sums
from app.billing.invoices.issuer import Issuer
from app.billing.invoices.items import Item
from app.billing.invoices.tables import Invoice, InvoiceKind, is_cancelled
from app.core.database import now
from app.markets.tables import Market
from app.metering.days import day_of

ENERGY = "energy"
MAX_REASONS = 3


@dataclass
class Draft:
    participant_id: UUID
    name: str
    markets: list[Market]
    items: list[Item]
    earlier: list[Invoice]
    """The member's documents in this currency that stand, the oldest first."""
    document: Document | None = None
    obstacles: list[str] = field(default_factory=list)
    """Why it has no document."""

    def invoiced_on(self, day: date) -> Invoice | None:
        return next((one for one in self.earlier if one.first_day <= day <= one.last_day), None)


def drafts_of(tx: Session, issuer: Issuer, period: Period, items: Sequence[Item]) -> list[Draft]:
    """One for each member and currency, in order of name."""
    markets = {one.id: one for one in tx.scalars(select(Market).where(Market.id.in_({i.market_id for i in items})))}
    groups: dict[tuple[UUID, str, int], list[Item]] = defaultdict(list)
    for item in items:
        market = markets[item.market_id]
        groups[item.participant_id, market.currency, market.minor_digits].append(item)
    members = {member for member, _, _ in groups}
    names = participants.names_of(tx, members)
    contacts = {
        one.participant_id: one for one in tx.scalars(select(Contact).where(Contact.participant_id.in_(members)))
    }
    standing = _standing(tx, members)
    moment = now(tx)
    drafts = []
    for (member, currency, _), own in sorted(groups.items(), key=lambda group: (names[group[0][0]], group[0][1:])):
        own_markets = sorted({markets[item.market_id] for item in own}, key=lambda market: (market.name, market.id))
        contact = contacts.get(member) or Contact()
        draft = Draft(member, names[member], own_markets, own, standing[member, currency])
        draft.obstacles = taxes.obstacles(issuer, contact)
        if not draft.obstacles:
            draft.document = _document(issuer, contact, period, draft, moment)
        drafts.append(draft)
    return drafts


def _standing(tx: Session, members: set[UUID]) -> dict[tuple[UUID, str], list[Invoice]]:
    query = select(Invoice).where(Invoice.participant_id.in_(members), Invoice.cancels_id.is_(None))
    found = defaultdict(list)
    for one in tx.scalars(query.where(~is_cancelled(Invoice.id)).order_by(Invoice.sequence)):
        found[one.participant_id, one.currency].append(one)
    return found


def _document(issuer: Issuer, contact: Contact, period: Period, draft: Draft, moment: datetime) -> Document:
    lines = _lines(issuer, contact, draft)
    total_minor = sum(one.net_minor + one.vat_minor for one in tax_sums(lines))
    kind: InvoiceKind = "invoice"
    if total_minor < 0:
        kind = "self_billed" if sum(line.amount_minor for line in lines if line.is_supply) < 0 else "credit_note"
    is_collected = (
        total_minor > 0 and draft.markets[0].currency == "EUR" and issuer.creditor_id and contact.debit_mandate
    )
    # EN 16931 lets only a seller with a VAT number show VAT.
    may_sell = bool(contact.vat_id) or all(line.tax.treatment == "exempt" for line in lines)
    today = day_of(draft.markets[0], moment)
    return Document(
        kind=kind,
        issuer=Party.model_validate({**dict(issuer), "reference": issuer.name}),
        member=Party(
            reference=str(draft.participant_id),
            name=contact.billing_name or draft.name,
            **{name: getattr(contact, name) for name in (*taxes.ADDRESS, "vat_id", "email", "iban")},
        ),
        currency=draft.markets[0].currency,
        minor_digits=draft.markets[0].minor_digits,
        first_day=min([period.first_day, *(line.first_day for line in lines if not line.corrects)]),
        last_day=period.last_day,
        issued_on=today,
        due_on=today + timedelta(days=issuer.payment_days),
        lines=lines,
        creditor_id=issuer.creditor_id if is_collected else None,
        debit_mandate=contact.debit_mandate if is_collected else None,
        member_sells=kind == "self_billed" and may_sell,
    )


def _lines(issuer: Issuer, contact: Contact, draft: Draft) -> list[Line]:
    """A market's energy is one line, and so is each month of a charge, each adjustment, and each correction."""
    groups: dict[tuple[int, int, int, str, object], list[Item]] = defaultdict(list)
    places = {market.id: n for n, market in enumerate(draft.markets)}
    for item in draft.items:
        corrected = draft.invoiced_on(item.day)
        if item.charge:
            what: tuple[int, str, object] = (1, f"charge {item.charge.name}", item.charge.month)
        else:
            what = (2, ledger.ADJUSTMENT, item.entry_id) if item.kind == ledger.ADJUSTMENT else (0, ENERGY, 0)
        groups[corrected.sequence if corrected else 0, places[item.market_id], *what].append(item)
    return [
        _line(issuer, contact, draft, draft.markets[place], subject, items)
        for (_, place, _, subject, _), items in sorted(groups.items(), key=lambda group: group[0])
    ]


def _line(issuer: Issuer, contact: Contact, draft: Draft, market: Market, subject: str, items: list[Item]) -> Line:
    amount_minor = sum(item.amount_minor for item in items)
    charges = [item.charge for item in items if item.charge]
    is_supply = subject == ENERGY and amount_minor < 0
    tax = taxes.tax_of(issuer, contact, is_supply, charges[-1].vat_percent if charges else None)
    if corrected := draft.invoiced_on(items[0].day):
        # A correction bears the VAT of what it corrects, whatever its own sign and today's rate.
        for line in Document.model_validate_json(corrected.document).lines:
            if (line.market_id, line.subject) == (market.id, subject) and not line.corrects:
                tax = line.tax
                is_supply = line.is_supply
    if charges:
        title = charges[0].name
        detail = f"{charges[0].month:%B %Y}"
    else:
        title = "Energy" if subject == ENERGY else "Adjustment"
        reasons = dict.fromkeys(item.reason for item in items if item.reason)
        detail = "; ".join(list(reasons)[:MAX_REASONS])
    prices = {charge.price for charge in charges}
    return Line(
        market_id=market.id,
        subject=subject,
        title=f"{title}, {market.name}",
        detail=detail,
        first_day=min(item.day for item in items),
        last_day=max(item.day for item in items),
        quantity=sum(charge.quantity for charge in charges) or None,
        unit=charges[0].unit if charges else "",
        price=prices.pop() if len(prices) == 1 else None,
        amount_minor=amount_minor,
        tax=tax,
        is_supply=is_supply,
        corrects=corrected.number if corrected else None,
    )
