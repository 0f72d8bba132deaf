"""The server's answers. Do not edit: `python -m hubmarket.generate_client` writes this file.

States and roles are plain text, so that a newer server may add some.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from pydantic import ConfigDict, Field

from hubmarket.client.base import Answer, Hashed, Slots
from solvers.result import BeforeAndAfter


class AfterSettlement(Answer):
    external_cost: Decimal
    operator_surplus: Decimal
    own_payment: Decimal | None


class Balance(Answer):
    participant_id: UUID
    participant: str
    currency: str
    balance: Decimal
    since: date | None
    due_on: date | None
    open_invoices: list[str]


class BankLine(Answer):
    id: UUID
    day: date
    amount: Decimal
    name: str
    text: str
    state: str
    participant: str | None
    invoice: str | None
    reason: str


class BankOrders(Answer):
    kind: str
    orders: int
    total: Decimal
    left_out: list[str]


class BankReceipt(Answer):
    stored: bool
    matched: int
    known: int
    unmatched: int
    lines: list[BankLine]
    warnings: list[str]


class Bidder(Answer):
    participant_id: UUID
    name: str
    version: int
    received_at: datetime
    excluded_because: str | None


class Binding(Answer):
    field: str
    feed: str
    scale: float
    offset: float
    when_missing: str


class Charge(Answer):
    name: str
    per: str
    price: float
    energy: str = "taken"
    carrier: str = "electricity"
    vat_percent: float | None = None
    against: str = "operator_surplus"


class Charges(Answer):
    charges: list[Charge]
    return_surplus: str | None
    first_day: date | None
    set_at: datetime | None


class CheckIn(Answer):
    state: str


class ContactDetails(Answer):
    billing_name: str | None = None
    email: str | None = None
    street: str | None = None
    postcode: str | None = None
    city: str | None = None
    country: str | None = None
    vat_id: str | None = None
    vat_treatment: str | None = None
    vat_percent: str | None = None
    vat_reason: str | None = None
    vat_on: str | None = None
    iban: str | None = None
    debit_mandate: str | None = None
    debit_mandate_date: str | None = None


class DayInFile(Answer):
    delivery_date: date
    rule: str
    provisional: bool
    waiting_members: int
    gain: Decimal


class DeviceStep(Answer):
    kw: float
    level_kwh: float | None


class Draft(Answer):
    bid: dict[str, Any]
    method: list[str]
    warnings: list[str]


class EvccRate(Answer):
    start: datetime
    end: datetime
    value: float


class Event(Answer):
    id: int
    at: datetime
    actor: str | None
    action: str
    subject_id: UUID
    details: dict[str, Any]


class FeedField(Answer):
    field: str
    quantity: str | None
    binding: Binding | None


class FeedSource(Answer):
    service: str
    area: str | None
    latitude: float | None
    longitude: float | None
    address: str
    has_token: bool
    time_of_day: str
    days_ahead: int
    read: dict[str, str | int | float | bool]
    is_fetching: bool
    next_try_at: datetime | None
    tried_at: datetime | None
    fetched_at: datetime | None
    problem: str | None


class Feeder(Answer):
    power: dict[str, Any]
    notes: list[str]


class FieldProblem(Answer):
    field: str
    cause: str


class Figures(Answer):
    model_config = ConfigDict(
        arbitrary_types_allowed=True,
    )
    bids: int
    welfare: float
    gain: float | None = None
    par: BeforeAndAfter
    peak_kw: BeforeAndAfter
    energy_kwh: dict[str, float]
    payments: Decimal
    paid_in: Decimal
    paid_out: Decimal
    external_cost: Decimal
    operator_surplus: Decimal
    own_payment: Decimal | None


class Finding(Answer):
    check: str
    level: str
    text: str


class Fleet(Answer):
    households: int
    appliances: int
    stored_at: datetime


class FleetDetail(Fleet):
    fleet: dict[str, Any]


class Heartbeat(Answer):
    part: str
    host: str
    seen_at: datetime
    alive: bool


class HeldBack(Answer):
    participant_id: UUID
    participant: str
    reasons: list[str]


class ImbalancePrices(Answer):
    version: int
    prices: dict[str, dict[str, Any]]
    set_at: datetime
    doubts: list[str] = []
    warnings: list[str] = []


class Invitation(Answer):
    path: str
    mailed_to: str | None


class Invited(Answer):
    invited: list[str]
    without_email: list[str]


class Invoice(Answer):
    participant: str
    participant_id: UUID
    kind: str
    currency: str
    net: Decimal
    vat: Decimal
    total: Decimal
    id: UUID
    number: str
    run_id: UUID | None
    first_day: date
    last_day: date
    issued_on: date
    due_on: date
    open: Decimal
    state: str
    cancels_id: UUID | None
    cancelled_by_id: UUID | None


class InvoiceAmounts(Answer):
    participant: str
    participant_id: UUID
    kind: str
    currency: str
    net: Decimal
    vat: Decimal
    total: Decimal


class InvoiceLine(Answer):
    title: str
    detail: str
    amount: Decimal
    vat_percent: float
    corrects: str | None


class InvoiceRun(Answer):
    id: UUID
    first_day: date
    last_day: date
    made_at: datetime
    documents: int


class Issuer(Answer):
    name: str
    street: str
    postcode: str
    city: str
    country: str
    vat_id: str | None = None
    iban: str | None = None
    vat_percent: float
    vat_reason: str | None = None
    tax_number: str | None = None
    email: str | None = None
    creditor_id: str | None = None
    payment_days: int = 14
    number_prefix: str = "INV"
    notes: list[str]


class Key(Answer):
    id: UUID
    prefix: str
    label: str | None
    created_at: datetime
    revoked_at: datetime | None
    read_only: bool = False


class KeyStep(Answer):
    first_day: date | None
    key: float


class LedgerEntry(Answer):
    id: int
    posting_id: UUID
    kind: str
    auction_id: UUID
    has_auction: bool = True
    market_id: UUID
    delivery_date: date
    account: str
    participant_id: UUID | None
    amount: Decimal
    amount_minor: int
    currency: str
    posted_at: datetime
    reason: str | None = None


class LeftOut(Answer):
    auction_id: UUID
    delivery_date: date
    problem: str


class Level(Answer):
    day: date
    kwh: float


class LoadDraft(Draft):
    usual_kw: list[float]
    days_used: list[date]
    report: dict[str, Any]


class Manager(Answer):
    manager: str | None


class Market(Answer):
    id: UUID
    name: str
    mechanism: str
    currency: str
    timezone: str
    slot_minutes: int
    config: dict[str, Any]
    schedule: dict[str, Any] | None
    next_delivery_date: date | None
    next_opens_at: datetime | None
    schedule_problem: str | None
    created_at: datetime


class Mechanism(Answer):
    name: str
    title: str
    summary: str | None = None
    pricing_rules: list[str]
    roles: list[str]
    example_config: dict[str, Any]
    example_bid: dict[str, Any]


class Member(Answer):
    participant_id: UUID
    name: str
    role: str
    may_bid: bool
    max_kw: float | None
    joined_at: datetime


class MemberAmount(Answer):
    participant_id: UUID
    name: str
    amount: Decimal


class MemberDay(Answer):
    delivery_date: date
    market_id: UUID
    market_name: str
    currency: str
    rule: str
    provisional: bool
    paid: Decimal
    cost: Decimal
    alone: Decimal | None
    saved: Decimal | None
    shared_taken_kwh: float | None
    shared_given_kwh: float | None


class MemberInFile(Answer):
    participant_id: UUID
    name: str
    matched: bool
    metering_points: list[str]
    taken_kwh: float
    given_kwh: float
    missing_slots: int
    amount: Decimal


class MeterPosting(Answer):
    auction_id: UUID
    delivery_date: date
    carrier: str
    kind: str
    amount: Decimal


class MeterUpload(Answer):
    version: int
    carrier: str
    sha256: str
    uploaded_at: datetime


class MeteredDay(Answer):
    model_config = ConfigDict(
        arbitrary_types_allowed=True,
    )
    gain: Decimal
    taken_kwh: float
    given_kwh: float
    shared_kwh: float
    self_sufficiency: float | None
    peak_kw: BeforeAndAfter
    par: BeforeAndAfter
    delivery_date: date
    rule: str
    provisional: bool
    warnings: list[str]


class MeteredTotals(Answer):
    model_config = ConfigDict(
        arbitrary_types_allowed=True,
    )
    gain: Decimal
    taken_kwh: float
    given_kwh: float
    shared_kwh: float
    self_sufficiency: float | None
    peak_kw: BeforeAndAfter
    par: BeforeAndAfter
    days: int
    provisional_days: int


class MissingMeter(Answer):
    participant_id: UUID
    name: str
    metering_point: str | None


class Notice(Answer):
    id: int
    kind: str
    subject: str
    text: str
    path: str
    details: dict[str, str]
    created_at: datetime
    read_at: datetime | None


class NoticeWishes(Answer):
    by_email: bool
    results: bool
    email: str | None
    has_mail_server: bool


class Participant(Answer):
    id: UUID
    name: str
    role: str
    created_at: datetime
    suspended_at: datetime | None
    erased_at: datetime | None = None


class Payment(Answer):
    id: UUID
    participant_id: UUID
    participant: str
    invoice_id: UUID | None
    invoice: str | None
    currency: str
    amount: Decimal
    day: date
    note: str
    from_bank_file: bool
    reverses_id: UUID | None
    reversed_by_id: UUID | None
    recorded_at: datetime


class PlanSlot(Answer):
    start: datetime
    end: datetime
    price: float | None
    export_price: float | None
    award_kwh: float | None
    devices: dict[str, DeviceStep]


class Point(Answer):
    code: str
    carrier: str
    first_day: date | None
    last_day: date | None


class Progress(Answer):
    step: str
    done: int
    total: int


class Reading(Answer):
    starts_at: datetime
    carrier: str
    kind: str
    kwh: float
    version: int
    metering_point: str | None = None


class Receipt(Hashed):
    version: int
    received_at: datetime
    sha256: str | None
    terms_sha256: str | None = None


class Reversal(Answer):
    case_revision: int
    reason: str
    reversed_at: datetime


class Round(Answer):
    state: str
    revision: int
    number: int | None = None
    question: dict[str, Any] | None = None


class Savings(Answer):
    days: int
    provisional_days: int
    paid: Decimal
    cost: Decimal
    alone: Decimal
    saved: Decimal


class SettledSlot(Answer):
    starts_at: datetime
    award_kwh: float
    metered_kwh: float | None
    baseline_kwh: float | None
    difference_kwh: float | None
    price: float | None
    reason: str | None


class StandingBid(Receipt):
    bid: dict[str, Any]
    left_out: list[LeftOut]
    terms_changed: list[str] = []
    unsealed_at: datetime | None = None


class StatementEnergy(Answer):
    delivery_date: date
    market_id: UUID
    market_name: str
    carrier: str
    award_kwh: float
    metered_kwh: float | None
    baseline_kwh: float | None
    more_kwh: float
    less_kwh: float
    unsettled_slots: int


class StatementLine(Answer):
    entry_id: int
    delivery_date: date
    market_id: UUID
    market_name: str
    auction_id: UUID
    has_auction: bool = True
    kind: str
    amount: Decimal
    posted_at: datetime
    posted_on: date | None = None
    reason: str | None = None


class Status(Answer):
    auctions: dict[str, int]
    queue_age_seconds: float
    heartbeats: list[Heartbeat]
    overdue: list[str] | None = None


class StoredBid(Receipt):
    bid: dict[str, Any]
    standing_version: int | None
    excluded_because: str | None
    made_by: str = "bidder"
    manager: str | None = None
    made_from: list[str] = []
    terms_changed: list[str] = []


class Terms(Answer):
    version: int
    first_day: date | None
    last_day: date | None = None
    rule: str
    tariff: dict[str, Any] | None
    other_tariffs: dict[str, dict[str, Any]] | None
    shared_price: float | list[float] | None
    split: str


class TimedPower(Answer):
    time: datetime
    kw: float


class TimedPrice(Answer):
    time: datetime
    price: float


class Totals(Figures):
    auctions: int


class Try(Answer):
    at: datetime
    outcome: str


class UnreachedAuction(Answer):
    id: UUID
    delivery_date: date
    problem: str | None


class Unsettled(Answer):
    market_id: UUID
    market_name: str
    carrier: str
    starts_at: datetime
    ends_at: datetime
    slots: int
    reason: str
    taken_kwh: float = 0.0
    given_kwh: float = 0.0


class UnsettledDay(Answer):
    day: date
    participant_id: UUID
    name: str
    carrier: str
    reason: str
    taken_kwh: float
    given_kwh: float


class UnsettledTotal(Answer):
    market_id: UUID
    market_name: str
    carrier: str
    reason: str
    first_day: date
    last_day: date
    taken_kwh: float
    given_kwh: float


class Webhook(Answer):
    id: UUID
    address: str
    created_at: datetime


class AcceptedBid(Receipt):
    warnings: list[str]


class Auction(Answer):
    model_config = ConfigDict(
        arbitrary_types_allowed=True,
    )
    id: UUID
    market_id: UUID
    market_name: str
    mechanism: str
    currency: str
    timezone: str
    state: str
    delivery_date: date
    horizon: Slots
    gate_closes_at: datetime
    closed_at: datetime | None
    progress: Progress | None
    reason: str | None
    warnings: list[str]
    lacks_feed_values: bool = False


class AuctionDetail(Auction):
    config: dict[str, Any]
    terms_sha256: str | None = None
    case_revision: int = 0
    reversals: list[Reversal] = Field([], validate_default=True)
    doubts: list[str] = []


class AuctionFigures(Figures):
    id: UUID
    delivery_date: date
    starts_at: datetime


class AuctionSettlement(Answer):
    auction_id: UUID
    delivery_date: date
    carrier: str
    prices_version: int | None
    amount: Decimal
    slots: list[SettledSlot]


class ChangedMarket(Market):
    open_auctions_changed: list[date]
    open_auctions_not_reached: list[UnreachedAuction]
    doubts: list[str]
    warnings: list[str]


class ChangedParticipant(Participant):
    warnings: list[str]


class Correction(Answer):
    id: UUID
    market_id: UUID
    kind: str
    auction_id: UUID | None
    reason: str
    first_day: date
    last_day: date
    made_at: datetime
    currency: str
    posted: list[MemberAmount]


class CorrectionReceipt(Correction):
    stored: bool
    repeated: bool
    doubts: list[str]
    warnings: list[str]


class CreatedParticipant(Participant):
    api_key: str = Field(..., repr=False)


class CreatedWebhook(Webhook):
    secret: str = Field(..., repr=False)


class CurrencyAccount(Answer):
    currency: str
    clearing: Decimal
    imbalance: Decimal
    total: Decimal
    lines: list[StatementLine]
    savings: Savings | None = None
    adjustments: Decimal | None = None
    charges: Decimal | None = None
    vat: Decimal | None = None


class DescribedSite(Answer):
    participant_id: UUID
    name: str
    version: int
    site: dict[str, Any]
    bid_automatically: bool
    mandate: str | None
    set_by: str
    set_at: datetime
    left_out: list[LeftOut]


class EarlierLine(StatementLine):
    currency: str


class Feed(Answer):
    name: str
    quantity: str
    starts_at: datetime
    ends_at: datetime
    slots: int
    uploaded_at: datetime
    bindings: list[Binding]
    warnings: list[str]
    source: FeedSource | None = None


class FeedUpload(Answer):
    stored: bool
    feed: Feed
    report: dict[str, Any]
    added_slots: int
    changed_slots: int
    changed_auctions: list[date]
    doubts: list[str] = []
    warnings: list[str] = []


class HomeAssistantPlan(Answer):
    price: float | None
    export_price: float | None
    devices_kw: dict[str, float]
    unit: str
    prices_today: list[TimedPrice]
    prices_tomorrow: list[TimedPrice]
    tomorrow_is_cleared: bool
    plan: dict[str, list[TimedPower]]


class InvoiceDetail(Invoice):
    lines: list[InvoiceLine]
    reason: str | None


class IssuedKey(Key):
    api_key: str = Field(..., repr=False)


class Job(Answer):
    id: UUID
    kind: str
    auction_id: UUID | None
    state: str
    progress: Progress | None
    reason: str | None
    created_at: datetime
    finished_at: datetime | None


class JobDetail(Job):
    answer: dict[str, Any] | None


class MarketTerms(Terms):
    earlier: list[Terms]
    warnings: list[str]


class MemberRecord(Answer):
    id: UUID
    name: str
    role: str
    first_day: date | None
    last_day: date | None
    metering_points: list[Point]
    key_steps: list[KeyStep]
    site: dict[str, Any] | None
    bid_automatically: bool
    mandate: str | None
    manager: str | None
    email: str | None
    street: str | None
    postcode: str | None
    city: str | None
    country: str | None
    vat_id: str | None
    iban: str | None
    billing_name: str | None = None
    vat_treatment: str | None = None
    vat_percent: str | None = None
    vat_reason: str | None = None
    vat_on: str | None = None
    debit_mandate: str | None = None
    debit_mandate_date: str | None = None


class MeterFileReceipt(Answer):
    stored: bool
    market_id: UUID
    starts_at: datetime
    ends_at: datetime
    new: int
    changed: int
    unchanged: int
    currency: str
    paid_in: Decimal
    paid_out: Decimal
    gain: Decimal
    members: list[MemberInFile]
    missing: list[MissingMeter]
    days: list[DayInFile]
    unsettled: list[UnsettledTotal] = Field([], validate_default=True)
    doubts: list[str] = []
    warnings: list[str]
    sentences: list[str]
    assumptions: list[str]


class MeterReceipt(Answer):
    version: int | None
    starts_at: datetime
    ends_at: datetime
    total_kwh: float
    new: int
    changed: int
    unchanged: int
    currency: str
    amount: Decimal
    postings: list[MeterPosting]
    unsettled: list[Unsettled]
    warnings: list[str]
    report: dict[str, Any]
    doubts: list[str] = []


class Metered(Answer):
    days: list[MeteredDay]
    totals: MeteredTotals
    own: Savings | None


class NoticeDelivery(Answer):
    id: UUID
    notice_id: int
    participant: str
    kind: str
    subject: str
    channel: str
    host: str | None
    state: str
    created_at: datetime
    next_try_at: datetime | None
    tries: list[Try]


class PlanDay(Answer):
    day: date
    is_cleared: bool
    slots: list[PlanSlot]


class RunPreview(Answer):
    first_day: date
    last_day: date
    held_back: list[HeldBack]
    unsettled: list[UnsettledTotal]
    warnings: list[str]
    invoices: list[InvoiceAmounts]


class RunReceipt(Answer):
    first_day: date
    last_day: date
    held_back: list[HeldBack]
    unsettled: list[UnsettledTotal]
    warnings: list[str]
    id: UUID | None
    invoices: list[Invoice]


class Settlement(Answer):
    currency: str
    amount: Decimal
    auctions: list[AuctionSettlement]
    unsettled: list[Unsettled]
    days: list[MemberDay] = Field([], validate_default=True)
    savings: Savings | None = None


class Statement(Answer):
    participant_id: UUID
    participant: str
    first_day: date
    last_day: date
    issued_at: datetime
    currencies: list[CurrencyAccount]
    energy: list[StatementEnergy]
    unsettled: list[Unsettled]
    days: list[MemberDay] = Field([], validate_default=True)
    by: str = "delivery"
    earlier: list[EarlierLine] = Field([], validate_default=True)


class TermsReceipt(MarketTerms):
    stored: bool
    posted: list[MemberAmount]
    doubts: list[str] = []


class Dashboard(Answer):
    market_id: UUID
    currency: str
    auctions: list[AuctionFigures]
    next_cursor: str | None
    totals: Totals
    metered: Metered | None = None
    after_settlement: AfterSettlement | None = None


class ListedMember(MemberRecord):
    change: str
    changed_fields: list[str]


class Plan(Answer):
    market_id: UUID
    market_name: str
    currency: str
    timezone: str
    slot_minutes: int
    carrier: str
    now: PlanSlot | None
    today: PlanDay
    tomorrow: PlanDay


class ListReceipt(Answer):
    stored: bool
    members: list[ListedMember]
    currency: str
    posted: list[MemberAmount]
    warnings: list[str]
