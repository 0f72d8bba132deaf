from typing import Annotated, Any
from uuid import UUID

from fastapi import Path, Query

from api.dependencies import Anyone, Db, v1_router
from app.bidding import agents
from app.bidding.agents import CheckIn, RoundView

router = v1_router("Agents")


@router.put("/auctions/{auction_id}/agent")
def check_in_agent(auction_id: UUID, caller: Anyone, db: Db) -> CheckIn:
    """For a bidder in a distributed auction. From now on each round has a question for it, and waits for the answer."""
    with db.transaction() as tx:
        return agents.check_in(tx, caller, auction_id)


@router.get("/auctions/{auction_id}/round")
def get_round(auction_id: UUID, caller: Anyone, db: Db) -> RoundView:
    """The question that waits for the caller's agent, if one does."""
    with db.reading() as tx:
        return agents.own_round(tx, caller, auction_id)


@router.put("/auctions/{auction_id}/rounds/{number}", status_code=204)
def answer_round(
    auction_id: UUID,
    number: Annotated[int, Path(ge=0, le=2**31)],
    revision: Annotated[int, Query(ge=0, le=2**31)],
    answer: dict[str, Any],
    caller: Anyone,
    db: Db,
) -> None:
    """The first answer to a round counts, and sending it again changes nothing. 409 once the round is over."""
    with db.transaction() as tx:
        agents.answer(tx, caller, auction_id, revision, number, answer)
