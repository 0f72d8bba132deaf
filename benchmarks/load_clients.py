"""Clients on bare sockets. An HTTP library would take more of the two cores than the server that is being measured."""

import asyncio
import json
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

import numpy as np

CLIENTS = 32


@dataclass(frozen=True)
class Traffic:
    seconds: float
    latencies_ms: list[float]
    errors: int

    @property
    def per_second(self) -> float:
        return len(self.latencies_ms) / self.seconds

    def percentile_ms(self, percent: float) -> float:
        return float(np.percentile(self.latencies_ms, percent))


def bid_request(auction_id: UUID, api_key: str, bid: Any) -> bytes:
    body = json.dumps(bid).encode()
    head = f"PUT /v1/auctions/{auction_id}/bid HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {api_key}\r\n"
    return f"{head}Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


def send_all(url: str, requests: Sequence[bytes]) -> Traffic:
    latencies_ms: list[float] = []

    async def client(waiting: Iterator[bytes]) -> int:
        reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
        errors = 0
        for request in waiting:
            began = time.perf_counter()
            writer.write(request)
            head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 60)
            await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
            latencies_ms.append(1_000 * (time.perf_counter() - began))
            errors += not head.startswith(b"HTTP/1.1 200")
        writer.close()
        return errors

    async def clients() -> int:
        waiting = iter(requests)
        return sum(await asyncio.gather(*(client(waiting) for _ in range(CLIENTS))))

    began = time.perf_counter()
    errors = asyncio.run(clients())
    return Traffic(time.perf_counter() - began, latencies_ms, errors)
