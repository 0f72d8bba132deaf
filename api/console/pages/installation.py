"""The doctor's findings."""

from fastapi import Response

from api.console.visits import Visiting, console_router
from api.routes.records import check_installation
from app.operations.heartbeats import list_heartbeats

router = console_router(operator_only=True)


@router.get("/installation")
def installation_page(visit: Visiting) -> Response:
    findings = check_installation(visit.caller, visit.db, visit.settings, visit.request)
    with visit.db.reading() as tx:
        heartbeats = list_heartbeats(tx)
    return visit.page("records/installation.html", findings=findings, heartbeats=heartbeats)
