"""What routes ask for. None of these holds a database connection beyond its own call."""

from collections.abc import Callable, Coroutine
from functools import partial
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, BackgroundTasks, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.exceptions import HTTPException

from api.body_limit import SMALL_BODY_BYTES
from app.accounts import keys, managers
from app.accounts.caller import Caller, require_operator
from app.core.database import Database
from app.core.errors import Unauthorized
from app.core.settings import Settings
from app.core.views import MOST_PER_PAGE, Paging
from app.series.options import COLUMN_JOINER
from solvers.documents import read_sent_json
from solvers.errors import InvalidInput
from workers.sweeper import Hint

ACT_FOR_HEADER = "Hubmarket-Act-For"
bearer = HTTPBearer(auto_error=False, scheme_name="ApiKey", description="An API key, as `Authorization: Bearer KEY`.")
SentKey = Annotated[HTTPAuthorizationCredentials | None, Depends(bearer)]


async def _database(request: Request) -> Database:
    db: Database = request.app.state.db
    return db


async def _hint_later(request: Request, later: BackgroundTasks) -> Hint:
    """The hint leaves after the answer, and so after the commit; a slow broker keeps nobody waiting."""
    return partial(later.add_task, request.app.state.runner.hint)


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


def caller_of(request: Request, sent: SentKey) -> Caller:
    return _caller(request, sent, allow_read_only=False)


def _reader(request: Request, sent: SentKey) -> Caller:
    return _caller(request, sent, allow_read_only=True)


def _caller(request: Request, sent: SentKey, allow_read_only: bool) -> Caller:
    if sent is None:
        raise Unauthorized("send an API key in the header `Authorization: Bearer KEY`")
    with request.app.state.db.reading() as tx:
        caller = keys.authenticate(tx, sent.credentials, allow_read_only)
        managed = request.headers.get(ACT_FOR_HEADER)
        return caller if managed is None else managers.acting_for(tx, caller, managed)


async def _operator(caller: Annotated[Caller, Depends(caller_of)]) -> Caller:
    require_operator(caller)
    return caller


async def _paging(
    limit: Annotated[int, Query(ge=1, le=MOST_PER_PAGE)] = Paging.limit,
    cursor: Annotated[str | None, Query(max_length=2_000, description="The last page's `next_cursor`.")] = None,
) -> Paging:
    return Paging(limit, cursor)


Db = Annotated[Database, Depends(_database)]
HintLater = Annotated[Hint, Depends(_hint_later)]
Anyone = Annotated[Caller, Depends(caller_of)]
AnyKey = Annotated[Caller, Depends(_reader)]
"""Takes a read-only key too."""
Operator = Annotated[Caller, Depends(_operator)]
ServerSettings = Annotated[Settings, Depends(_settings)]
Pages = Annotated[Paging, Depends(_paging)]


class _DocumentRequest(Request):
    async def json(self) -> Any:
        body = await self.body()
        try:
            # Parsing a large body on the event loop would hold up every other request.
            if len(body) > SMALL_BODY_BYTES:
                return await run_in_threadpool(read_sent_json, body)
            return read_sent_json(body)
        except InvalidInput as error:
            # FastAPI hides the cause of any other exception that is raised here.
            raise HTTPException(400, str(error)) from None


class _DocumentRoute(APIRoute):
    """Reads a body as a case file is read, so that a field given twice is refused."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_document(request: Request) -> Response:
            request = _DocumentRequest(request.scope, request.receive)
            kind = request.headers.get("content-type", "application/json")
            if self.body_field and "json" not in kind and await request.body():
                raise HTTPException(415, "send the body as JSON, with `Content-Type: application/json`")
            return await handle(request)

        return handle_document


class _UploadRoute(APIRoute):
    """Takes `column` several times as the sum of those columns. FastAPI would keep only the last."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_upload(request: Request) -> Response:
            if len(columns := request.query_params.getlist("column")) > 1:
                others = [pair for pair in request.query_params.multi_items() if pair[0] != "column"]
                query = urlencode([*others, ("column", COLUMN_JOINER.join(columns))])
                request = Request({**request.scope, "query_string": query.encode()}, request.receive)
            return await handle(request)

        return handle_upload


def upload_router(tag: str) -> APIRouter:
    """For routes that take files as multipart/form-data."""
    return APIRouter(prefix="/v1", tags=[tag], route_class=_UploadRoute)


def v1_router(tag: str) -> APIRouter:
    # A key travels in a header that no other site can set, so a body without a content type can be read as JSON.
    return APIRouter(prefix="/v1", tags=[tag], route_class=_DocumentRoute, strict_content_type=False)
