"""Every server here is the test's own, on loopback."""

import gzip
import itertools
import ssl
import time
from contextlib import closing
from datetime import timedelta
from ipaddress import ip_network

import httpx
import pytest
import trustme

from app.core import outbound
from app.core.errands import Setback
from tests.support.outside import LOOPBACK, Web
from tests.support.servers import free_port

ALLOWED = [ip_network(LOOPBACK)]


def get(address, allowed=ALLOWED, seconds=10, max_bytes=1_000):
    return outbound.get(address, {"Authorization": "Bearer word"}, allowed, seconds, max_bytes)


@pytest.fixture
def neighbour():
    """On a loopback address that is not allowed."""
    with closing(Web(lambda request: (200, b"inside"), "127.0.0.2")) as server:
        yield server


def test_a_private_address_is_not_called_however_it_is_written(web, monkeypatch):
    for host in ("127.0.0.1", "localhost", "127.1"):
        with pytest.raises(Setback, match="not a public address"):
            get(f"http://{host}:{web.port}/", allowed=[])
    monkeypatch.setattr(outbound, "resolve", lambda host, port: ["127.0.0.1", "127.0.0.2"])
    with pytest.raises(Setback, match="not a public address"):
        outbound.post(f"http://hook.test:{web.port}/", {}, b"", ALLOWED, 10)
    assert web.requests == []


def test_a_name_is_looked_up_once_so_it_cannot_change_after_the_check(web, monkeypatch):
    answers = itertools.chain([["127.0.0.1"]], itertools.repeat(["127.0.0.2"]))
    monkeypatch.setattr(outbound, "resolve", lambda host, port: next(answers))
    assert get(f"http://prices.test:{web.port}/").status == 204
    assert web.requests[0].headers["host"] == f"prices.test:{web.port}"


def test_the_next_address_of_a_name_is_tried(web, monkeypatch):
    monkeypatch.setattr(outbound, "resolve", lambda host, port: ["127.0.0.2", "127.0.0.1"])
    assert get(f"http://prices.test:{web.port}/", [ip_network("127.0.0.0/8")]).status == 204


def test_a_redirect_is_held_to_the_rule_and_carries_no_token_elsewhere(web, neighbour):
    web.answer = lambda request: (302, b"", {"Location": "/b" if request.path == "/a" else neighbour.url})
    with pytest.raises(Setback, match="redirects to one that is not a public address"):
        get(f"{web.url}/a")
    assert outbound.post(web.url, {}, b"{}", [ip_network("127.0.0.0/8")], 10).status == 302
    assert neighbour.requests == []
    assert get(f"{web.url}/a", [ip_network("127.0.0.0/8")]).content == b"inside"
    assert web.requests[-1].headers["authorization"] == "Bearer word"
    assert "authorization" not in neighbour.requests[0].headers
    web.serve(307, b"", {"Location": "/again"})
    with pytest.raises(Setback, match="more than 4 times"):
        get(web.url)


def test_size_and_time_are_bounded(web):
    def trickle():
        while True:
            time.sleep(0.02)
            yield b"1"

    packed = {"Content-Encoding": "gzip"}
    for answer, cause in (
        ((itertools.repeat(b"1" * 4_096),), "more than 1,000 bytes"),
        ((gzip.compress(bytes(500_000)), packed), "more than 1,000 bytes"),
        ((gzip.compress(b"1,2,3")[:-9], packed), "broke off"),
        ((b"1,2", {"Content-Length": "9"}), "broke off"),
    ):
        web.serve(200, *answer)
        with pytest.raises(Setback, match=cause):
            get(web.url)
    web.serve(200, trickle())
    with pytest.raises(Setback, match="in time"):
        get(web.url, seconds=0.3)
    web.serve(200, gzip.compress(b"1,2,3"), packed)
    assert get(web.url).content == b"1,2,3"
    with pytest.raises(Setback, match="could not be connected"):
        get(f"http://127.0.0.1:{free_port()}/")


def test_a_certificate_is_checked_against_the_name(web, monkeypatch):
    authority = trustme.CA()
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("prices.test").configure_cert(serving)
    monkeypatch.setattr(outbound, "resolve", lambda host, port: ["127.0.0.1"])
    with closing(Web(tls=serving)) as secure:
        with pytest.raises(Setback, match="cannot be trusted"):
            get(f"https://prices.test:{secure.port}/")
        trusting = ssl.create_default_context(cadata=authority.cert_pem.bytes().decode())
        monkeypatch.setattr(outbound, "_tls", lambda: trusting)
        assert get(f"https://prices.test:{secure.port}/").status == 204
        with pytest.raises(Setback, match="cannot be trusted"):
            get(f"https://other.test:{secure.port}/")
        secure.serve(301, b"", {"Location": web.url})
        with pytest.raises(Setback, match="from https to http"):
            get(f"https://prices.test:{secure.port}/")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("Fri, 10 Jan 2025 09:30:00 GMT", 1_800), ("9" * 400, 86_400), ("-5", 0), ("soon", 0), ("", 0)],
)
def test_retry_after_is_a_time_or_a_date(text, seconds):
    headers = httpx.Headers({"Retry-After": text, "Date": "Fri, 10 Jan 2025 09:00:00 GMT"})
    assert outbound.Reply(429, headers, b"").retry_after() == timedelta(seconds=seconds)
