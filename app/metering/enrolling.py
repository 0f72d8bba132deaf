"""Creates or updates the participants and members that a list names."""

from collections.abc import Mapping, Sequence
from datetime import date
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit, contacts, participants
from app.accounts.caller import Caller
from app.accounts.participants import NewParticipant
from app.accounts.tables import Contact, Participant
from app.core.database import now
from app.markets.tables import Member
from app.metering.member_list import ListedMember, Problems
from app.metering.points import Tenure, bounded

Spans = dict[UUID, list[tuple[date, date]]]


def participants_of(
    tx: Session, caller: Caller, members: Sequence[ListedMember], problems: Problems
) -> dict[UUID, ListedMember]:
    """Finds each name's participant, and creates those that are new, without a key or a password."""
    known = {
        row.name: row
        for row in tx.execute(select(Participant.id, Participant.name, Participant.role, Participant.erased_at))
    }
    alike = {participants.folded(name): name for name in known}
    found = {}
    for member in members:
        role = member.details.get("role")
        if stored := known.get(member.name):
            found[stored.id] = member
            if stored.role == "operator":
                problems.add(member.line, "name", f"'{member.name}' is an operator, who cannot be billed as a member")
            elif stored.erased_at:
                problems.add(
                    member.line, "name", f"{member.name} was erased; take the line out, or reinstate the participant"
                )
            elif role not in (None, stored.role):
                problems.add(member.line, "role", f"{member.name} is a {stored.role}, and a role never changes")
        elif other := alike.get(participants.folded(member.name)):
            problems.add(
                member.line,
                "name",
                f"'{member.name}' is nearly the participant '{other}'; write it the same, or tell them apart",
            )
        else:
            new = NewParticipant(name=member.name, role=role or "prosumer")
            found[participants.create_without_key(tx, caller, new).id] = member
    return found


def store_members(
    tx: Session,
    caller: Caller,
    market_id: UUID,
    listed: Mapping[UUID, ListedMember],
    tenures: Sequence[Tenure],
    problems: Problems,
) -> Spans:
    """Stores memberships and contact details. Returns the days of all present and former members."""
    members = {one.participant_id: one for one in tx.scalars(select(Member).filter_by(market_id=market_id))}
    stored = {one.participant_id: one for one in tx.scalars(select(Contact).where(Contact.participant_id.in_(listed)))}
    spans: Spans = {}
    for tenure in tenures:
        spans.setdefault(tenure.participant_id, []).append((tenure.first_day, tenure.last_day))
    moment = now(tx)
    for participant_id, one in listed.items():
        if participant_id not in members:
            members[participant_id] = Member(market_id=market_id, participant_id=participant_id, joined_at=moment)
            tx.add(members[participant_id])
            audit.record(tx, caller, "member.added", market_id, participant=one.name)
        _set_days(members[participant_id], one, spans.get(participant_id), problems)
        if details := {column: value for column, value in one.details.items() if column in contacts.CHECKS}:
            contact = stored.get(participant_id) or Contact(participant_id=participant_id)
            for column, value in details.items():
                setattr(contact, column, value)
            tx.add(contact)
    tx.flush()
    return {key: [(one.first_day or date.min, one.last_day or date.max)] for key, one in members.items()} | spans


def _set_days(member: Member, listed: ListedMember, held: list[tuple[date, date]] | None, problems: Problems) -> None:
    """A member belongs from its first metering point to its last. One that has none belongs on its lines' days."""
    dated = [row for row in listed.rows if not row.code and (bounded(row.first_day) or bounded(row.last_day))]
    if held and dated:
        problems.add(
            dated[0].line, "metering_point", f"is empty; say which of {listed.name}'s points these days are for"
        )
    if spans := held or [(row.first_day, row.last_day) for row in dated]:
        member.first_day = bounded(min(first for first, _ in spans))
        member.last_day = bounded(max(last for _, last in spans))
