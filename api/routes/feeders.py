from typing import Annotated

from fastapi import Form, Query, UploadFile

from api.dependencies import Operator, upload_router
from app.series.feeder import Feeder, FeederTerms
from app.series.feeder_files import import_feeder
from app.series.numbers import DecimalMark

router = upload_router("Markets")


@router.post("/feeders/import")
def read_feeder(
    _: Operator,
    terms: Annotated[FeederTerms, Query()],
    file: UploadFile,
    loads: UploadFile | None = None,
    decimal: Annotated[DecimalMark | None, Form()] = None,
) -> Feeder:
    """Operator only. Turns a pandapower file, or tables of lines and loads, into `power`. Stores nothing."""
    return import_feeder(file.file.read(), loads.file.read() if loads else None, terms, decimal)
