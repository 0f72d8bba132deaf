"""The server's answers. States and roles are plain text, so that a newer server may add some."""

from datetime import date, datetime
from typing import Any, Generic, TypeVar
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field, RootModel

from solvers.documents import canonical, sha256
from solvers.horizon import Horizon
from solvers.result import Result

T = TypeVar("T")
AnyDocument = RootModel[dict[str, Any]]


class Answer(BaseModel):
    """Fields that a newer server adds are kept, in `model_extra`."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


class Page(Answer, Generic[T]):
    items: list[T]
    next_cursor: str | None


class FieldProblem(Answer):
    field: str
    cause: str


class ProblemDocument(Answer):
    detail: str
    errors: list[FieldProblem] = Field(default_factory=list)


class Participant(Answer):
    id: UUID
    name: str
    role: str
    created_at: datetime
    suspended_at: datetime | None


class CreatedParticipant(Participant):
    api_key: str = Field(repr=False)


class Key(Answer):
    id: UUID
    prefix: str
    label: str | None
    created_at: datetime
    revoked_at: datetime | None


class IssuedKey(Key):
    api_key: str = Field(repr=False)


class Mechanism(Answer):
    name: str
    title: str
    pricing_rules: list[str]
    roles: list[str]
    example_config: dict[str, Any]
    example_bid: dict[str, Any]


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


class Member(Answer):
    participant_id: UUID
    name: str
    role: str
    may_bid: bool
    max_kw: float | None
    joined_at: datetime


class Feeder(Answer):
    power: dict[str, Any]
    notes: list[str]


class Progress(Answer):
    step: str
    done: int
    total: int


class Slots(Horizon):
    """A horizon as an answer: the one for input refuses fields that it does not know."""

    model_config = ConfigDict(extra="ignore")


class Auction(Answer):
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


class AuctionDetail(Auction):
    config: dict[str, Any]


class PublishedResult(Result):
    horizon: Slots


class Receipt(Answer):
    version: int
    received_at: datetime
    sha256: str | None

    def matches(self, bid: dict[str, Any]) -> bool:
        """Whether this is a receipt for that bid, as `get_bid` returns it. It needs no server."""
        return self.sha256 == sha256(canonical(bid))


class AcceptedBid(Receipt):
    warnings: list[str]


class LeftOut(Answer):
    auction_id: UUID
    delivery_date: date
    problem: str


class StandingBid(Receipt):
    bid: dict[str, Any]
    left_out: list[LeftOut]


class StoredBid(Receipt):
    bid: dict[str, Any]
    standing_version: int | None
    excluded_because: str | None


class Bidder(Answer):
    participant_id: UUID
    name: str
    version: int
    received_at: datetime
    excluded_because: str | None


class CheckIn(Answer):
    state: str


class Round(Answer):
    state: str
    revision: int
    number: int | None = None
    question: dict[str, Any] | None = None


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


class Fleet(Answer):
    households: int
    appliances: int
    stored_at: datetime


class FleetDetail(Fleet):
    fleet: dict[str, Any]
