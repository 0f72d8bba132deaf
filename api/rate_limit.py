"""A token bucket for each key or session, and one for each address that has neither. Each process counts for itself."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from hashlib import blake2b

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.credentials import credential, is_api, is_known
from api.problems import problem
from app.core.database import OUTAGES

BURST_SECONDS = 10
MOST_BUCKETS = 50_000
UNLIMITED_PATHS = frozenset({"/healthz", "/readyz"})


class Buckets:
    """Forgets the one that has been idle longest, which is the likeliest to be full."""

    def __init__(self, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.per_second = per_second
        self.burst = max(1.0, per_second * BURST_SECONDS)
        self.clock = clock
        self.levels: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, owner: Hashable, tokens: int = 1) -> float:
        """0 if there was a token, or else the seconds until there is one. Taking -1 gives one back."""
        now = self.clock()
        level, then = self.levels.pop(owner, (self.burst, now))
        level = min(self.burst, level + (now - then) * self.per_second)
        self.levels[owner] = (level - tokens if level >= tokens else level, now)
        if len(self.levels) > MOST_BUCKETS:
            self.levels.popitem(last=False)
        return max(0.0, tokens - level) / self.per_second


class RateLimit:
    """A key draws on its address until it proves valid: made-up keys earn nothing, and real ones cost no query."""

    def __init__(self, app: ASGIApp, per_second: float) -> None:
        self.app = app
        self.known = Buckets(per_second)
        self.addresses = Buckets(per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in UNLIMITED_PATHS:
            await self.app(scope, receive, send)
            return
        owner = is_api(scope), blake2b(credential(scope).encode(), digest_size=16).digest()
        address = scope["client"][0] if scope.get("client") else ""
        on_address = owner not in self.known.levels
        wait_seconds = self.addresses.take(address) if on_address else self.known.take(owner)
        if wait_seconds and on_address:
            # A stranger behind the same proxy must not lock members out.
            with suppress(*OUTAGES):
                if await is_known(scope):
                    on_address = False
                    wait_seconds = self.known.take(owner)
        if wait_seconds:
            detail = f"too many requests; send at most {self.known.per_second:g} a second"
            await problem(429, detail, headers={"Retry-After": str(math.ceil(wait_seconds))})(scope, receive, send)
            return

        async def send_and_learn(message: Message) -> None:
            if message["type"] == "http.response.start":
                if message["status"] == 401:
                    self.known.levels.pop(owner, None)
                elif on_address and message["status"] < 300:
                    self.addresses.take(address, -1)
                    self.known.take(owner)
            await send(message)

        # Every route of the API needs a key, so its answer tells whether this one is valid.
        await self.app(scope, receive, send_and_learn if is_api(scope) else send)
