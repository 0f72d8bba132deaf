from typing import Annotated
from uuid import UUID

from fastapi import Query, Response

from api.dependencies import Anyone, Db, v1_router
from api.downloads import as_response, file_of
from api.routes.auctions import Revision
from api.routes.metering import FirstDay, LastDay
from app.billing import statement_files, statements
from app.billing.statements import Basis, Statement
from app.core.downloads import XLSX
from app.reports import result_files

router = v1_router("Settlement")


@router.get("/participants/{participant_id}/statement")
def get_statement(
    caller: Anyone,
    db: Db,
    participant_id: UUID,
    first_day: FirstDay,
    last_day: LastDay,
    market_id: UUID | None = None,
    by: Basis = "delivery",
) -> Statement:
    """For the participant and the operator. Its ledger entries, energy and unsettled slots."""
    with db.reading() as tx:
        return statements.get(tx, caller, participant_id, first_day, last_day, market_id, by)


@router.get("/participants/{participant_id}/statement/file", **file_of("text/html", "text/csv", XLSX))
def export_statement(
    caller: Anyone,
    db: Db,
    participant_id: UUID,
    first_day: FirstDay,
    last_day: LastDay,
    form: Annotated[statement_files.Format, Query(alias="format")] = "html",
    market_id: UUID | None = None,
    by: Basis = "delivery",
) -> Response:
    """The statement as a page to print, a CSV file or an Excel workbook."""
    with db.reading() as tx:
        statement = statements.get(tx, caller, participant_id, first_day, last_day, market_id, by)
    return as_response(statement_files.render(statement, form))


@router.get("/auctions/{auction_id}/result.csv", **file_of("text/csv"))
def export_result(caller: Anyone, db: Db, auction_id: UUID, revision: Revision = None) -> Response:
    """The payments, awards and prices that the caller may see."""
    with db.reading() as tx:
        return as_response(result_files.as_csv(tx, caller, auction_id, revision))
