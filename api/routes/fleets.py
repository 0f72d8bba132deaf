from typing import Annotated, Any
from uuid import UUID

from fastapi import Body

from api.dependencies import Anyone, Db, HintLater, v1_router
from app.studies import dispatching, fleets
from app.studies.dispatching import NewDispatch
from app.studies.fleets import FleetDetail, FleetView
from app.studies.jobs import JobView

router = v1_router("Fleets")
FleetBody = Annotated[dict[str, Any], Body(json_schema_extra={"x-document": "fleet"})]


@router.put("/fleet")
def put_fleet(fleet: FleetBody, caller: Anyone, db: Db) -> FleetView:
    """For a hub operator. Stores its contracted appliances, in place of those stored before."""
    return fleets.store(db, caller, fleet)


@router.get("/fleet")
def get_fleet(caller: Anyone, db: Db) -> FleetDetail:
    """The caller's own fleet."""
    with db.reading() as tx:
        return fleets.get(tx, caller)


@router.delete("/fleet", status_code=204)
def remove_fleet(caller: Anyone, db: Db) -> None:
    """Forgets the caller's own fleet."""
    with db.transaction() as tx:
        fleets.remove(tx, caller)


@router.get("/auctions/{auction_id}/fleet-bid")
def derive_bid(auction_id: UUID, caller: Anyone, db: Db) -> dict[str, Any]:
    """A demand response bid that the caller's fleet can deliver. It is not sent: review it, then PUT it."""
    return dispatching.derive_bid(db, caller, auction_id)


@router.post("/auctions/{auction_id}/dispatch", status_code=202)
def ask_for_dispatch(
    auction_id: UUID, caller: Anyone, db: Db, hint: HintLater, new: NewDispatch | None = None
) -> JobView:
    """For a hub operator with an award. Queues the on/off plan with which its fleet delivers that award."""
    job = dispatching.ask_for_dispatch(db, caller, auction_id, new or NewDispatch())
    hint("job", job.id)
    return job
