"""Remembers how a source's file was read, for the next one that has the same columns."""

import json
import re
from typing import Any
from uuid import UUID

from sqlalchemy import delete

from app.accounts.caller import Caller, require_operator
from app.core.database import Database
from app.markets.members import visible_market
from app.markets.tables import ReadingChoice
from app.series.blocks import table_of
from app.series.formats import read_any
from app.series.options import MANY_METERS, SeriesOptions
from app.series.reader import collector_paused
from app.series.stamps import DATE
from solvers.documents import canonical, sha256
from solvers.errors import InvalidInput

# The next file may be of another year.
REMEMBERED = SeriesOptions.model_fields.keys() - {"year"}


def remember(db: Database, caller: Caller, market_id: UUID, source: str, content: bytes, used: SeriesOptions) -> None:
    require_operator(caller)
    options = used.model_dump(include=REMEMBERED, exclude_none=True)
    layout = _layout_sha256(content, used) if options else None
    key = {"market_id": market_id, "sha256": sha256(source)}
    with db.transaction() as tx:
        tx.refresh(visible_market(tx, caller, market_id), with_for_update={"key_share": True})
        tx.execute(delete(ReadingChoice).filter_by(**key))
        if layout:
            tx.add(ReadingChoice(**key, layout_sha256=layout, options=canonical(options)))


def recall(db: Database, caller: Caller, market_id: UUID, source: str, content: bytes) -> dict[str, Any]:
    """The options of the source's last file. A file with other columns gets none: its #3 is another meter."""
    require_operator(caller)
    with db.reading() as tx:
        earlier = tx.get(ReadingChoice, (market_id, sha256(source)))
    if earlier is None:
        return {}
    options: dict[str, Any] = json.loads(earlier.options)
    return options if _layout_sha256(content, SeriesOptions(**options)) == earlier.layout_sha256 else {}


@collector_paused()
def _layout_sha256(content: bytes, options: SeriesOptions) -> str | None:
    """Of the columns' headings, with the cells above them but without their dates and times."""
    try:
        table = table_of(read_any(content, options, MANY_METERS, []), [], MANY_METERS.columns)
    except InvalidInput:
        return None
    headings = (DATE.sub("", table.full_heading(n)) for n in range(len(table.headings)))
    return sha256(canonical([re.sub(r"\d\d?:\d\d(:\d\d)?", "", heading) for heading in headings]))
