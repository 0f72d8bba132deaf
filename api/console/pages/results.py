"""An auction's result."""

from uuid import UUID

from fastapi import Response

from api.console import charts  # noqa: F401
from api.console.visits import Visiting, console_router
from app.exports.results import as_csv

router = console_router()


@router.get("/auctions/{auction_id}/result.csv")
def result_file(auction_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        return visit.download(as_csv(tx, visit.caller, auction_id))
