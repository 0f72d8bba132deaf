"""Life behind a reverse proxy: a sub-path, and headers that are missing or are not trusted."""

import logging
import re

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.credentials import header
from solvers.errors import printable

logger = logging.getLogger(__name__)
# Users' text cannot match, since its quotation marks are escaped.
_OWN_LINK = re.compile(r'( (?:href|src|action|formaction)=")(?=/(?!/))')
_KNOW_THEIR_ROOT = ("/docs", "/openapi.json")


class BehindProxy:
    """Routes never see the sub-path, whether or not the proxy took it off."""

    def __init__(self, app: ASGIApp, sub_path: str) -> None:
        self.app = app
        self.sub_path = sub_path
        self.has_warned = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not self.has_warned and (fault := _untrusted(scope)):
            self.has_warned = True
            logger.warning(fault)
        if scope["type"] != "http" or not self.sub_path:
            await self.app(scope, receive, send)
            return
        if f"{scope['path']}/".startswith(f"{self.sub_path}/"):
            scope["path"] = scope["path"].removeprefix(self.sub_path) or "/"
        if scope["path"] in _KNOW_THEIR_ROOT:
            scope["root_path"] = self.sub_path
        origin = f"{scope['scheme']}://{header(scope, b'host')}"

        async def send_under_sub_path(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if (target := headers.get("location", "").removeprefix(origin)).startswith("/"):
                    headers["location"] = self.sub_path + target
            await send(message)

        await self.app(scope, receive, send_under_sub_path)


def under_sub_path(html: str, sub_path: str) -> str:
    """Templates write their links from the root."""
    return _OWN_LINK.sub(rf"\g<1>{sub_path}", html) if sub_path else html


def proxy_faults(request: Request) -> list[str]:
    if fault := _untrusted(request.scope):
        return [fault]
    public_url = request.app.state.settings.public_url or ""
    is_forwarded = "x-forwarded-for" in request.headers
    is_for_public_host = f"{public_url}/".startswith(f"https://{request.url.netloc}/")
    faults = []
    if is_for_public_host and not is_forwarded:
        faults.append("the proxy sends no X-Forwarded-For, so one visitor's wrong passwords can lock out all others")
    if public_url.startswith("https:") and (is_forwarded or is_for_public_host) and request.url.scheme != "https":
        faults.append("the proxy sends no X-Forwarded-Proto: https, so cookies are not marked Secure")
    return faults


def _untrusted(scope: Scope) -> str | None:
    """The server puts an address from the header in the place of a proxy that it trusts."""
    forwarded = header(scope, b"x-forwarded-for")
    address, port = scope.get("client") or ("", 0)
    if not forwarded or not port or any(hop.strip().endswith(f":{port}") for hop in forwarded.split(",")):
        return None
    return (
        f"the proxy at {printable(address)} is not trusted, so cookies are not marked Secure, and all visitors share "
        "one limit on signing in; add that address to FORWARDED_ALLOW_IPS"
    )
