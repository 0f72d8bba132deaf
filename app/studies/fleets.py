"""Each hub operator has one fleet, which only it can read."""

import json
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.core.database import Database, now
from app.core.errors import Forbidden, NotFound
from app.core.locks import lock
from app.core.views import View
from app.studies.tables import StoredFleet
from solvers.dispatch.fleet import Fleet
from solvers.documents import canonical
from solvers.horizon import parse


class FleetView(View):
    households: int
    appliances: int
    stored_at: datetime


class FleetDetail(FleetView):
    fleet: dict[str, Any]


def store(db: Database, caller: Caller, document: Any) -> FleetView:
    """Replaces the one before. Dispatches that were already asked for keep the fleet that they were asked with."""
    _require_hub_operator(caller)
    fleet = parse(Fleet, document)
    stored = StoredFleet(
        participant_id=caller.id,
        document=canonical(fleet.model_dump(mode="json", exclude_unset=True)),
        households=len(fleet.households),
        appliances=sum(len(home.appliances) for home in fleet.households),
    )
    with db.transaction() as tx:
        lock(tx, f"fleet {caller.id}")
        stored.stored_at = now(tx)
        return FleetView.model_validate(tx.merge(stored))


def summary(tx: Session, caller: Caller) -> FleetView | None:
    _require_hub_operator(caller)
    stored = tx.get(StoredFleet, caller.id)
    return FleetView.model_validate(stored) if stored else None


def get(tx: Session, caller: Caller) -> FleetDetail:
    stored = own_fleet(tx, caller)
    # A fleet gives away the bid that is derived from it.
    if not caller.may_read_sealed(stored.stored_at):
        raise Forbidden("this fleet was stored before the operator issued this access; store it again")
    return FleetDetail(**dict(FleetView.model_validate(stored)), fleet=json.loads(stored.document))


def remove(tx: Session, caller: Caller) -> None:
    lock(tx, f"fleet {caller.id}")
    tx.delete(own_fleet(tx, caller))


def own_fleet(tx: Session, caller: Caller) -> StoredFleet:
    _require_hub_operator(caller)
    stored = tx.get(StoredFleet, caller.id)
    if stored is None:
        raise NotFound("you have not stored a fleet")
    return stored


def _require_hub_operator(caller: Caller) -> None:
    if caller.role != "hub_operator":
        raise Forbidden("only a hub operator has a fleet")
