"""Refuses an oversized body as it arrives. FastAPI's own limit would answer in plain text, not a problem document."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY_BYTES = 16 * 2**20


class BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        declared = Headers(scope=scope).get("content-length", "") if scope["type"] == "http" else ""
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            _refuse_above_limit(int(declared) if declared.isdecimal() else 0)
            message = await receive()
            received += len(message.get("body", b""))
            _refuse_above_limit(received)
            return message

        await self.app(scope, receive_within_limit, send)


def _refuse_above_limit(size_bytes: int) -> None:
    if size_bytes > LARGEST_BODY_BYTES:
        raise HTTPException(413, f"the body is larger than {LARGEST_BODY_BYTES // 2**20} MiB")
