"""Who sent a request, for the limits that apply before any route has seen it. Routes still check for themselves."""

from uuid import UUID

from fastapi.concurrency import run_in_threadpool
from starlette.requests import cookie_parser
from starlette.types import Scope

from app.accounts import keys, sessions
from app.core.database import Database
from app.core.errors import Refusal, Unauthorized

SESSION_COOKIE = "hubmarket_session"


def is_api(scope: Scope) -> bool:
    return bool(scope["path"].startswith("/v1/"))


def header(scope: Scope, wanted: bytes) -> str:
    for name, value in scope["headers"]:
        if name == wanted:
            return str(value.decode("latin-1"))
    return ""


def credential(scope: Scope) -> str:
    """The API key, or on the console the session's token. Empty where there is none."""
    if not is_api(scope):
        return cookie_parser(header(scope, b"cookie")).get(SESSION_COOKIE, "")
    scheme, _, api_key = header(scope, b"authorization").partition(" ")
    return api_key.strip() if scheme.lower() == "bearer" else ""


async def sender(scope: Scope) -> UUID:
    """Asks the database. Raises the refusal that the route would."""
    if not (secret := credential(scope)):
        raise Unauthorized("send an API key in the header `Authorization: Bearer KEY`")
    return await run_in_threadpool(_holder, scope["app"].state.db, secret, is_api(scope))


async def is_known(scope: Scope) -> bool:
    try:
        await sender(scope)
    except Refusal:
        return False
    return True


def _holder(db: Database, secret: str, is_key: bool) -> UUID:
    with db.reading() as tx:
        caller = keys.authenticate(tx, secret, allow_read_only=True) if is_key else sessions.holder(tx, secret)
    if caller is None:
        raise Unauthorized("sign in first")
    return caller.id
