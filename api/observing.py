"""Gives each request an id, a log line and a timing, and answers for faults that nothing else caught."""

import logging
import re
import secrets
import time

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.problems import problem
from app.core.logs import log_context

logger = logging.getLogger("api.requests")
PROBES = frozenset({"/healthz", "/readyz", "/workz", "/proxyz", "/metrics"})
_UUID = re.compile(r"[0-9a-fA-F-]{32,36}")


class Observing:
    def __init__(self, app: ASGIApp, seconds: Histogram) -> None:
        self.app = app
        self.seconds = seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        request_id = secrets.token_hex(8)
        began = time.perf_counter()
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *added]
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self.app(scope, receive, send_with_id)
            except Exception:
                logger.exception("the request met a fault", extra={"fields": _ids(scope)})
                if not status:
                    fault = problem(500, f"hubmarket met a fault; the server's log has it as request {request_id}")
                    await fault(scope, receive, send_with_id)
            self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, never the path or query as sent: those may hold a secret.
        route = getattr(scope.get("route"), "path", "other")
        if route in PROBES and status == 200:
            return
        self.seconds.labels(route, status).observe(seconds)
        fields = {"method": scope["method"], "route": route, "status": status, "ms": round(seconds * 1000, 1)}
        logger.info("request", extra={"fields": fields | _ids(scope)})


def _ids(scope: Scope) -> dict[str, str]:
    """Only what is an id: a key may be pasted where one belongs."""
    sent = {name: str(value) for name, value in scope.get("path_params", {}).items() if name.endswith("_id")}
    return {name: text for name, text in sent.items() if _UUID.fullmatch(text)}
