"""A market's members, and their caps."""

from uuid import UUID

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.visits import Visit, Visiting, console_router
from app.billing import membership
from app.core.errors import NotFound
from app.markets import markets, members
from app.markets.members import MemberChange, NewMember
from app.reports import records
from solvers.errors import invalid
from solvers.horizon import parse

router = console_router(operator_only=True)
MEMBERS = "/markets/{market_id}/members"


@router.get(MEMBERS)
def members_page(market_id: UUID, visit: Visiting) -> Response:
    search = visit.form.values["search"] = visit.request.query_params.get("search", "").strip()
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        found = members.list_members(tx, visit.caller, market_id, visit.paging, search)
    return visit.page("markets/members.html", market=market, members=found)


@router.post(MEMBERS)
def add_member(market_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            new = NewMember(participant_id=named_in(tx, visit, "name"))
            member = membership.add_member(tx, visit.caller, market_id, new)
        watching = "" if member.may_bid else " This kind of market takes no bids from its role, so it can only watch."
        return _back(visit, market_id, f"{member.name} is a member.{watching}")
    return members_page(market_id, visit)


@router.post(MEMBERS + "/{participant_id}/cap")
def cap_member(market_id: UUID, participant_id: UUID, visit: Visiting) -> Response:
    field = f"max_kw.{participant_id}"
    with visit.form.catching(max_kw=field):
        wanted = parse(MemberChange, {"max_kw": visit.form.number(field)})
        with visit.db.transaction() as tx:
            member = members.change(tx, visit.caller, market_id, participant_id, wanted)
        cap = "has no cap" if member.max_kw is None else f"is capped at {member.max_kw:.12g} kW"
        return _back(visit, market_id, f"{member.name} {cap}.")
    return members_page(market_id, visit)


@router.post(MEMBERS + "/{participant_id}/remove")
def remove_member(market_id: UUID, participant_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        membership.remove_member(tx, visit.caller, market_id, participant_id)
    return _back(
        visit,
        market_id,
        "The member is removed. Its standing bid has ended. A bid that it has sent stands, unless it withdraws it.",
    )


def named_in(tx: Session, visit: Visit, field: str) -> UUID:
    """The participant whose name was typed into a field."""
    if not (name := visit.form.text(field)):
        raise invalid(field, "give a participant's name")
    try:
        return records.id_of(tx, visit.caller, name)
    except NotFound as error:
        raise invalid(field, str(error)) from None


def _back(visit: Visit, market_id: UUID, notice: str) -> Response:
    """To the same page of the same search."""
    query = visit.request.url.query
    return visit.redirect(f"/markets/{market_id}/members" + (f"?{query}" if query else ""), notice)
