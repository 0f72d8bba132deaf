"""Calls an address that a user gave: only where that is allowed, and within limits of size and time."""

import socket
import ssl
import threading
import time
import zlib
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any

import httpcore
import httpx

from app.core.addresses import NOT_PUBLIC, Networks, checked_url, may_call
from app.core.errands import Setback

MAX_REDIRECTS = 4
REDIRECTS = (301, 302, 303, 307, 308)
LONGEST_RETRY_AFTER = timedelta(days=1)
USUAL_HEADERS = {"User-Agent": "hubmarket", "Accept-Encoding": "identity"}


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    content: bytes

    @property
    def is_success(self) -> bool:
        return httpx.codes.is_success(self.status)

    @property
    def said(self) -> str:
        return f"answered {self.status} {httpx.codes.get_reason_phrase(self.status)}".rstrip()

    def retry_after(self) -> timedelta:
        """How long the server asks to be left alone. A date counts from its own clock, if it sent that."""
        text = self.headers.get("retry-after", "").strip()
        wait = timedelta()
        with suppress(ValueError, OverflowError):
            if text.isdecimal():
                wait = timedelta(seconds=min(int(text), LONGEST_RETRY_AFTER.total_seconds()))
            else:
                sent_at = _moment(self.headers["date"]) if "date" in self.headers else datetime.now(UTC)
                wait = _moment(text) - sent_at
        return min(max(wait, timedelta()), LONGEST_RETRY_AFTER)


def get(address: str, headers: Mapping[str, str], allowed: Networks, seconds: float, max_bytes: int) -> Reply:
    """Follows redirects, each under the same rule. `headers` go only to the first host. Raises Setback."""
    network = _Network(allowed, time.monotonic() + seconds)
    first = url = _url(address, allowed)
    for _ in range(MAX_REDIRECTS + 1):
        is_home = (url.scheme, url.netloc) == (first.scheme, first.netloc)
        reply = _call(network, "GET", url, headers if is_home else {}, None, max_bytes)
        if reply.status not in REDIRECTS or "location" not in reply.headers:
            return reply
        url = _redirected(url, reply.headers["location"], allowed)
    raise Setback(f"redirects more than {MAX_REDIRECTS} times")


def post(address: str, headers: Mapping[str, str], content: bytes, allowed: Networks, seconds: float) -> Reply:
    """Follows no redirect, and reads no body. Raises Setback."""
    network = _Network(allowed, time.monotonic() + seconds)
    return _call(network, "POST", _url(address, allowed), headers, content, max_bytes=None)


def resolve(host: str, port: int) -> list[str]:
    return list(dict.fromkeys(str(one[4][0]) for one in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)))


def _url(address: str, allowed: Networks) -> httpx.URL:
    try:
        return checked_url(address, allowed)
    except ValueError as error:
        raise Setback(str(error), is_final=True) from None


def _redirected(url: httpx.URL, location: str, allowed: Networks) -> httpx.URL:
    try:
        target = checked_url(str(url.join(location)), allowed)
    except httpx.InvalidURL:
        raise Setback("redirects to something that is no address") from None
    except ValueError as error:
        raise Setback(f"redirects to one that {error}") from None
    if (url.scheme, target.scheme) == ("https", "http"):
        raise Setback("redirects from https to http")
    return target


def _call(
    network: "_Network",
    method: str,
    url: httpx.URL,
    headers: Mapping[str, str],
    content: bytes | None,
    max_bytes: int | None,
) -> Reply:
    """No error's own text is passed on, since it may quote the address and a token in it."""
    target = httpcore.URL(scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path)
    sent = {"Host": url.netloc.decode(), **USUAL_HEADERS, **headers}
    try:
        with (
            httpcore.ConnectionPool(ssl_context=_tls(), network_backend=network) as pool,
            pool.stream(method, target, headers=list(sent.items()), content=content) as answer,
        ):
            received = httpx.Headers(answer.headers)
            return Reply(answer.status, received, b"" if max_bytes is None else _body(answer, received, max_bytes))
    except (httpcore.TimeoutException, TimeoutError):
        raise Setback("did not answer in time") from None
    except httpcore.ConnectError as error:
        if error.args and isinstance(error.args[0], ssl.SSLCertVerificationError):
            raise Setback(f"has a certificate that cannot be trusted: {error.args[0].verify_message}") from None
        raise Setback("could not be connected to") from None
    except (httpcore.NetworkError, httpcore.ProtocolError, zlib.error):
        raise Setback("broke off, or did not answer in HTTP") from None


def _body(answer: httpcore.Response, headers: httpx.Headers, max_bytes: int) -> bytes:
    content = bytearray()
    for chunk in answer.iter_stream():
        content += chunk
        if len(content) > max_bytes:
            break
    if len(content) <= max_bytes and headers.get("content-encoding") in ("gzip", "deflate"):
        # Some servers pack their answer unasked.
        unpacking = zlib.decompressobj(32 + zlib.MAX_WBITS)
        content = bytearray(unpacking.decompress(content, max_bytes + 1))
        if len(content) <= max_bytes and not unpacking.eof:
            raise zlib.error
    if len(content) > max_bytes:
        raise Setback(f"sent more than {max_bytes:,} bytes")
    return bytes(content)


def _moment(text: str) -> datetime:
    moment = parsedate_to_datetime(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


@cache
def _tls() -> ssl.SSLContext:
    return httpcore.default_ssl_context()


@dataclass(frozen=True)
class _Network(httpcore.NetworkBackend):
    """Connects to the very addresses that it has checked, so a name cannot change its mind in between."""

    allowed: Networks
    deadline: float

    def seconds_left(self) -> float:
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return seconds

    def connect_tcp(self, host: str, port: int, *_: Any, **__: Any) -> httpcore.NetworkStream:
        addresses = self._resolved(host, port)
        if not all(may_call(address, self.allowed) for address in addresses):
            raise Setback(NOT_PUBLIC, is_final=True)
        for untried, address in zip(range(len(addresses), 1, -1), addresses, strict=False):
            with suppress(httpcore.ConnectError, httpcore.ConnectTimeout):
                return self._connected(address, port, self.seconds_left() / untried)
        return self._connected(addresses[-1], port, self.seconds_left())

    def _connected(self, address: str, port: int, seconds: float) -> httpcore.NetworkStream:
        return _Stream(httpcore.SyncBackend().connect_tcp(address, port, seconds), self)

    def _resolved(self, host: str, port: int) -> list[str]:
        """In a thread of its own, because a lookup takes no time limit."""
        found: Future[list[str]] = Future()

        def look_up() -> None:
            try:
                found.set_result(resolve(host, port))
            except (OSError, UnicodeError):
                found.set_exception(Setback("has a host name that is not known"))

        threading.Thread(target=look_up, name="lookup", daemon=True).start()
        return found.result(self.seconds_left())


@dataclass(frozen=True)
class _Stream(httpcore.NetworkStream):
    """Holds every step to one deadline. A limit for each read would let a server trickle for ever."""

    inner: httpcore.NetworkStream
    network: _Network

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        return self.inner.read(max_bytes, self.network.seconds_left())

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self.inner.write(buffer, self.network.seconds_left())

    def close(self) -> None:
        self.inner.close()

    def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> httpcore.NetworkStream:
        return _Stream(self.inner.start_tls(ssl_context, server_hostname, self.network.seconds_left()), self.network)

    def get_extra_info(self, info: str) -> Any:
        return self.inner.get_extra_info(info)
