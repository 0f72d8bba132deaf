"""The costliest bodies that fit into a request, sent to a real server whose memory is capped."""

import json
import re
import resource
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from api.body_limit import LARGEST_BODY_BYTES, MOST_HEAVY_BODIES_EACH
from solvers.limits import MOST_SENT_CONTAINERS, MOST_SENT_KEYS, MOST_SENT_VALUES
from tests.support.servers import wait_for
from tests.support.town import GRID, Town, wants
from tests.support.world import ADVICE, FLEET, ORDERS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("engine", ["sqlite"]),
    pytest.mark.skipif(sys.platform != "linux", reason="caps another process's memory, which needs Linux"),
]
HEADROOM_BYTES = 600 * 2**20


@pytest.fixture
def clock():
    return None


@pytest.fixture
def server(deploy, database_url, operator_key):
    deployment = deploy(database_url=database_url)
    deployment.serve()
    return deployment


@pytest.fixture
def town(server, operator_key):
    with httpx.Client(base_url=server.url, timeout=60, trust_env=False) as http:
        yield Town(http, operator_key)


def memory_bytes(server, name):
    return int(re.search(rf"{name}:\s+(\d+)", Path(f"/proc/{server.api.popen.pid}/status").read_text())[1]) * 1024


def costly_requests(hub, book, lots):
    """Each with the status that refuses it."""
    many, wide = MOST_SENT_CONTAINERS - 1_000, dict.fromkeys(map(str, range(MOST_SENT_KEYS)), 0)
    devices = [GRID | dict.fromkeys(map(str, range(8_000)), 0)] * 200
    yield 400, "PUT", f"{book}/bid", {"orders": [{}] * 5_000_000}
    yield 400, "PUT", f"{book}/bid", {"orders": [0] * 8_000_000}
    yield 413, "PUT", f"{book}/bid", {"orders": "x" * LARGEST_BODY_BYTES}
    yield 422, "PUT", f"{book}/bid", {"orders": [wide] * 15}
    yield 422, "PUT", f"{lots}/bid", {"orders": [{"a": 0, "b": 0, "c": 0, "d": 0}] * many}
    yield 422, "PUT", f"{lots}/bid", {"orders": ["xy"] * (MOST_SENT_VALUES - 9)}
    yield 422, "PUT", f"{hub}/bid", {"demands": wide}
    yield 422, "PUT", "/v1/fleet", FLEET | {"households": [{"appliances": [{"kind": "shiftable"}] * 20}] * 18_000}
    yield 422, "POST", "/v1/advice", ADVICE | {"bids": [0] * (MOST_SENT_VALUES - 9_000)}
    yield 422, "POST", "/v1/advice", ADVICE | {"hub": ADVICE["hub"] | {"devices": devices}}


@pytest.mark.thorough
def test_costly_bodies_are_refused_within_the_cap_while_bids_go_on(server, town):
    lots = town.market(mechanism="double_auction", config={"lot_kwh": 1})
    markets = town.market(), town.market(mechanism="exchange", config={}), lots
    auctions = [town.auction(market) for market in markets]
    wild, home = town.person("wild", *markets, role="hub_operator"), town.person("home", *markets)
    home.bid(auctions[0], wants(1))
    cap = memory_bytes(server, "VmData") + HEADROOM_BYTES
    resource.prlimit(server.api.popen.pid, resource.RLIMIT_DATA, (cap, cap))

    with ThreadPoolExecutor(MOST_HEAVY_BODIES_EACH) as pool:
        for status, method, path, body in costly_requests(*auctions):
            content = json.dumps(body, separators=(",", ":")).encode()
            sent = [pool.submit(wild.refused, status, method, path, content=content) for _ in range(3)]
            while not all(one.done() for one in sent):
                home.bid(auctions[1], ORDERS)
            assert all(len(one.result()) < 5_000 for one in sent)

    # A bid of real orders that fills the body still fits.
    assert wild.bid(auctions[1], {"orders": ORDERS["orders"] * 200_000})["version"] == 1
    assert '"level": "error"' not in server.api.log


def test_bodies_that_never_arrive_hold_up_only_their_sender(server, town):
    wild, padded = town.person("wild"), b" " * 2**21 + b"{}"

    def begin(api_key):
        line = held.enter_context(socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), timeout=30))
        head = f"POST /v1/advice HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {api_key}\r\nExpect: 100-continue\r\n"
        line.sendall(f"{head}Content-Length: {LARGEST_BODY_BYTES}\r\n\r\n".encode())
        return int(line.recv(4096).split()[1])

    with ExitStack() as held:
        assert begin("hm_unknown") == 401
        assert [begin(wild.api_key) for _ in range(MOST_HEAVY_BODIES_EACH + 1)] == [100] * MOST_HEAVY_BODIES_EACH + [
            429
        ]
        town.operator.refused(422, "POST", "/v1/advice", content=padded)
    wait_for(lambda: wild.send("POST", "/v1/advice", content=padded).status_code == 422)
    assert '"level": "error"' not in server.api.log
