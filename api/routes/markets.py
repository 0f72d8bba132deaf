from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import Query

from api.dependencies import Anyone, Db, Operator, Pages, ServerSettings, v1_router
from app.accounts.invitations import InvitedView
from app.billing import membership
from app.core.views import MOST_PER_PAGE, Page, Paging
from app.lifecycle import market_changes
from app.lifecycle.market_changes import ChangedMarket
from app.markets import catalogue, markets, members
from app.markets.catalogue import MechanismView
from app.markets.markets import MarketChange, MarketView, NewMarket
from app.markets.members import MemberChange, MemberView, NewMember
from app.reports import dashboard
from app.reports.dashboard import Dashboard

router = v1_router("Markets")


@router.get("/mechanisms")
def list_mechanisms(_: Anyone) -> Page[MechanismView]:
    """The kinds of market on offer, each with a synthetic config and bid for a day of 24 slots."""
    return catalogue.list_mechanisms()


@router.post("/markets", status_code=201)
def create_market(new: NewMarket, caller: Operator, db: Db) -> MarketView:
    """Operator only. With a `schedule`, the market opens and closes each day's auction by itself."""
    with db.transaction() as tx:
        return markets.create(tx, caller, new)


@router.get("/markets")
def list_markets(caller: Anyone, db: Db, paging: Pages) -> Page[MarketView]:
    """A member's own markets; for an operator, all of them."""
    with db.reading() as tx:
        return markets.list_markets(tx, caller, paging)


@router.get("/markets/{market_id}")
def get_market(market_id: UUID, caller: Anyone, db: Db) -> MarketView:
    """For a member or an operator."""
    with db.reading() as tx:
        return markets.get(tx, caller, market_id)


@router.patch("/markets/{market_id}")
def change_market(
    market_id: UUID, wanted: MarketChange, caller: Operator, db: Db, preview: bool = False
) -> ChangedMarket:
    """Operator only. Takes effect with the next auction that opens. The answer names the open ones that it misses."""
    with db.transaction() as tx:
        return market_changes.change(tx, caller, market_id, wanted, preview)


@router.post("/markets/{market_id}/members", status_code=201)
def add_member(market_id: UUID, new: NewMember, caller: Operator, db: Db) -> MemberView:
    """Operator only. Adding a member twice changes nothing."""
    with db.transaction() as tx:
        return membership.add_member(tx, caller, market_id, new)


@router.get("/markets/{market_id}/members")
def list_members(market_id: UUID, caller: Operator, db: Db, paging: Pages) -> Page[MemberView]:
    """Operator only. In order of name."""
    with db.reading() as tx:
        return members.list_members(tx, caller, market_id, paging)


@router.patch("/markets/{market_id}/members/{participant_id}")
def change_member(market_id: UUID, participant_id: UUID, wanted: MemberChange, caller: Operator, db: Db) -> MemberView:
    """Operator only. Caps the size of a member's bids."""
    with db.transaction() as tx:
        return members.change(tx, caller, market_id, participant_id, wanted)


@router.delete("/markets/{market_id}/members/{participant_id}", status_code=204)
def remove_member(market_id: UUID, participant_id: UUID, caller: Operator, db: Db) -> None:
    """Operator only. Its standing bid and metering points end. A bid that it has sent stands until withdrawn."""
    with db.transaction() as tx:
        membership.remove_member(tx, caller, market_id, participant_id)


@router.get("/markets/{market_id}/dashboard")
def get_dashboard(
    market_id: UUID,
    caller: Anyone,
    db: Db,
    first_day: Annotated[date | None, Query(alias="from", description="The first delivery day.")] = None,
    last_day: Annotated[date | None, Query(alias="to", description="The last delivery day, included.")] = None,
    limit: Annotated[int, Query(ge=1, le=MOST_PER_PAGE)] = MOST_PER_PAGE,
    cursor: Annotated[str | None, Query(max_length=2_000)] = None,
) -> Dashboard:
    """For a member or an operator. Welfare, PAR, peak, energy and money, by published auction and in total."""
    with db.reading() as tx:
        return dashboard.get(tx, caller, market_id, first_day, last_day, Paging(limit, cursor))


@router.post("/markets/{market_id}/invitations")
def invite_members(market_id: UUID, caller: Operator, db: Db, settings: ServerSettings) -> InvitedView:
    """Operator only. Mails an invitation to each member that has neither a password nor a working link."""
    with db.transaction() as tx:
        return members.invite_all(tx, caller, market_id, settings)
