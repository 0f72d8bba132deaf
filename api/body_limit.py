"""Limits on a body, applied as it arrives. FastAPI's own limit would answer in plain text, not a problem document."""

import asyncio
import re
from collections import Counter
from contextlib import AsyncExitStack
from uuid import UUID

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.credentials import header, sender
from app.core.database import OUTAGES
from app.core.errors import Refusal
from app.series.options import MANY_METERS

LARGEST_BODY_BYTES = 16 * 2**20
LARGEST_METER_FILE_BYTES = MANY_METERS.size_bytes
_METER_FILE = re.compile(r"/v1/markets/[^/]+/readings|/markets/[^/]+/meter-file|(/v1)?/replays")
SMALL_BODY_BYTES = 64 * 2**10
"""No more than this is read before the sender is known."""
HEAVY_BODY_BYTES = 2**20
MOST_HEAVY_BODIES_EACH = 4
# Parsing holds the interpreter, so two at once would finish no sooner and take twice the memory.
HEAVY_BODIES_AT_WORK = 1


class BodyLimit:
    """A parsed body takes many times its size, so heavy ones take turns. Others never wait for them."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.heavy: Counter[UUID] = Counter()
        self.turns = asyncio.Semaphore(HEAVY_BODIES_AT_WORK)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        declared = header(scope, b"content-length") if scope["type"] == "http" else ""
        declared_bytes = int(declared) if declared.isdecimal() else 0
        received = 0
        is_heavy = False
        sender_id: UUID | None = None
        held = AsyncExitStack()

        async def admit(size_bytes: int) -> None:
            nonlocal sender_id, is_heavy
            if size_bytes <= SMALL_BODY_BYTES:
                return
            sender_id = sender_id or await _known_sender(scope)
            largest_bytes = LARGEST_METER_FILE_BYTES if _METER_FILE.fullmatch(scope["path"]) else LARGEST_BODY_BYTES
            if size_bytes > largest_bytes:
                raise HTTPException(413, f"the body is larger than {largest_bytes // 2**20} MiB")
            if size_bytes > HEAVY_BODY_BYTES and not is_heavy:
                self._count_in(sender_id)
                held.callback(self._count_out, sender_id)
                is_heavy = True

        async def receive_within_limits() -> Message:
            nonlocal received
            await admit(declared_bytes)
            message = await receive()
            received += len(message.get("body", b""))
            await admit(received)
            # The turn begins once the body is whole, so that a slow line holds nobody up.
            if is_heavy and message["type"] == "http.request" and not message.get("more_body"):
                await held.enter_async_context(self.turns)
            return message

        async with held:
            await self.app(scope, receive_within_limits, send)

    def _count_in(self, sender_id: UUID) -> None:
        if self.heavy[sender_id] >= MOST_HEAVY_BODIES_EACH:
            detail = f"you have {MOST_HEAVY_BODIES_EACH} large requests under way; wait for one"
            raise HTTPException(429, detail, {"Retry-After": "1"})
        self.heavy[sender_id] += 1

    def _count_out(self, sender_id: UUID) -> None:
        self.heavy -= Counter([sender_id])


async def _known_sender(scope: Scope) -> UUID:
    # While it reads a body, FastAPI hides the cause of anything but an HTTPException.
    try:
        return await sender(scope)
    except Refusal as refusal:
        raise HTTPException(refusal.status, str(refusal)) from None
    except OUTAGES:
        raise HTTPException(503, "the database cannot be reached; try again") from None
