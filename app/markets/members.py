"""Who belongs to a market, and so may see it."""

from datetime import datetime
from typing import TypeVarTuple
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.accounts import audit, invitations
from app.accounts.caller import Caller, require_operator
from app.accounts.invitations import InvitedView
from app.accounts.tables import Participant
from app.core.database import now
from app.core.errors import Forbidden, NotFound
from app.core.locks import lock
from app.core.settings import Settings
from app.core.views import Page, Paging, View, paged
from app.markets.tables import FormerMember, Market, Member
from solvers.errors import invalid, printable
from solvers.fields import Model, NonNegative, Role
from solvers.registry import mechanism_named

Columns = TypeVarTuple("Columns")
NOT_A_MEMBER = "you are not a member of this market"


class NewMember(Model):
    participant_id: UUID


class MemberChange(Model):
    max_kw: NonNegative | None
    """The most of any carrier that a bid may take or give in a slot; null lifts the cap. Bids already sent stand."""


class MemberView(View):
    participant_id: UUID
    name: str
    role: Role
    may_bid: bool
    """False where the mechanism takes no bids from this role: such a member only watches."""
    max_kw: float | None
    joined_at: datetime


def visible_market(tx: Session, caller: Caller, market_id: UUID) -> Market:
    """A market, for an operator or one of its members."""
    market = tx.get(Market, market_id)
    if market is None:
        raise NotFound("there is no such market")
    if not caller.is_operator and not is_member(tx, market_id, caller.id):
        raise Forbidden(NOT_A_MEMBER)
    return market


def is_member(tx: Session, market_id: UUID, participant_id: UUID) -> bool:
    return tx.get(Member, (market_id, participant_id)) is not None


def ids_by_name(tx: Session, market_id: UUID) -> dict[str, UUID]:
    names = select(Participant.name, Participant.id).join(Member, Member.participant_id == Participant.id)
    return dict(tx.execute(names.where(Member.market_id == market_id)).all())


def require_past_or_present_member(tx: Session, caller: Caller, market_id: UUID) -> None:
    if tx.scalar(select(FormerMember.id).filter_by(market_id=market_id, participant_id=caller.id).limit(1)) is None:
        visible_market(tx, caller, market_id)


def only_visible(query: Select[*Columns], caller: Caller) -> Select[*Columns]:
    """Narrows a query that involves markets to the caller's own."""
    own = select(Member.market_id).where(Member.participant_id == caller.id)
    return query if caller.is_operator else query.where(Market.id.in_(own))


def add(tx: Session, caller: Caller, market_id: UUID, new: NewMember) -> MemberView:
    """Makes a participant a member. Adding a member twice changes nothing."""
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    participant = tx.get(Participant, new.participant_id)
    if participant is None:
        raise invalid("participant_id", "there is no such participant")
    if participant.erased_at:
        raise invalid("participant_id", f"{participant.name} was erased; reinstate the participant first")
    lock(tx, f"member {market.id} {participant.id}")
    member = tx.get(Member, (market.id, participant.id))
    if member is None:
        member = Member(market_id=market.id, participant_id=participant.id, joined_at=now(tx))
        tx.add(member)
        audit.record(tx, caller, "member.added", market.id, participant=participant.name)
    return _view(market, member, participant)


def remove(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID) -> None:
    """Ends a membership. Bids that the member has already sent stand, and its ledger entries stay its own."""
    member = _locked_member(tx, caller, market_id, participant_id)
    tx.add(
        FormerMember(market_id=market_id, participant_id=participant_id, joined_at=member.joined_at, left_at=now(tx))
    )
    tx.delete(member)
    audit.record(tx, caller, "member.removed", market_id, participant=tx.get_one(Participant, participant_id).name)


def change(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, wanted: MemberChange) -> MemberView:
    member = _locked_member(tx, caller, market_id, participant_id)
    member.max_kw = wanted.max_kw
    participant = tx.get_one(Participant, participant_id)
    audit.record(tx, caller, "member.capped", market_id, participant=participant.name, max_kw=wanted.max_kw)
    return _view(tx.get_one(Market, market_id), member, participant)


def invite_all(tx: Session, caller: Caller, market_id: UUID, settings: Settings) -> InvitedView:
    require_operator(caller)
    everyone = select(Member.participant_id).filter_by(market_id=visible_market(tx, caller, market_id).id)
    lock(tx, f"invitations {market_id}")
    return invitations.invite_by_mail(tx, caller, tx.scalars(everyone).all(), settings)


def _locked_member(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID) -> Member:
    require_operator(caller)
    member = tx.get(Member, (visible_market(tx, caller, market_id).id, participant_id), with_for_update=True)
    if member is None:
        raise NotFound("this market has no such member")
    return member


def list_members(tx: Session, caller: Caller, market_id: UUID, paging: Paging, search: str = "") -> Page[MemberView]:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    query = select(Member, Participant).join(Participant).where(Member.market_id == market_id)
    if search:
        query = query.where(Participant.name.icontains(printable(search), autoescape=True))
    return paged(tx, query, [Participant.name], paging, lambda member, person: _view(market, member, person))


def _view(market: Market, member: Member, participant: Participant) -> MemberView:
    return MemberView(
        participant_id=participant.id,
        name=participant.name,
        role=participant.role,
        may_bid=participant.role in mechanism_named(market.mechanism).roles,
        max_kw=member.max_kw,
        joined_at=member.joined_at,
    )
