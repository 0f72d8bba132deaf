"""The platform under load, on a Postgres and a Redis that this starts on loopback. Run it on an idle machine."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any
from uuid import UUID

import httpx
from sqlalchemy import func, select, text

from app.accounts import keys, participants
from app.accounts.caller import Caller
from app.accounts.participants import CreatedParticipant, NewParticipant
from app.auctions.tables import Auction
from app.bidding import bids
from app.bidding.tables import BidVersion
from app.billing.tables import LedgerEntry
from app.core.database import Database
from app.core.schema import migrate
from app.lifecycle import gate, opening
from app.lifecycle.opening import NewAuction
from app.markets import markets, members
from app.markets.markets import NewMarket
from app.markets.members import NewMember
from benchmarks.harness import print_machine, print_table
from benchmarks.load_clients import CLIENTS, Traffic, bid_request, send_all
from solvers.cases import example_case
from tests.support.servers import Deployment, Postgres, Process, Redis, free_port, wait_for

DAY, ZONE = date(2025, 7, 15), "Europe/Berlin"


@dataclass(frozen=True)
class Platform:
    site: Any
    db: Database
    operator: Caller

    def enrol(self, case: dict[str, Any]) -> dict[str, CreatedParticipant]:
        people = {}
        for name in (bid["participant"] for bid in case["bids"]):
            with self.db.transaction() as tx:
                people[name] = participants.create(tx, self.operator, NewParticipant(name=name, role="prosumer"))
        return people

    def market(self, case: dict[str, Any], people: dict[str, CreatedParticipant]) -> UUID:
        terms = {key: case[key] for key in ("mechanism", "currency", "timezone", "config")}
        with self.db.transaction() as tx:
            market_id = markets.create(tx, self.operator, NewMarket(name="Town", slot_minutes=60, **terms)).id
        for person in people.values():
            with self.db.transaction() as tx:
                members.add(tx, self.operator, market_id, NewMember(participant_id=person.id))
        return market_id

    def auction(self, market_id: UUID) -> UUID:
        new = NewAuction(delivery_date=DAY, gate_closes_at=datetime.now(UTC) + timedelta(days=1))
        with self.db.transaction() as tx:
            return opening.create(tx, self.operator, market_id, new).id

    def close(self, auction_id: UUID) -> None:
        with self.db.transaction() as tx:
            gate.close_now(tx, self.operator, auction_id)

    def start(self, part: str, *options: object) -> Any:
        process = self.site.start(part, *options)
        wait_for(lambda: "ready" in process.log or "beat: Starting" in process.log)
        return process

    def await_ends(self, published: int) -> None:
        deadline = time.monotonic() + 900
        while self.scalar(select(func.count()).where(Auction.state == "published")) < published:
            reason = self.scalar(select(Auction.reason).where(Auction.state == "failed"))
            assert reason is None and time.monotonic() < deadline, reason
            time.sleep(0.1)

    def scalar(self, query: Any) -> Any:
        with self.db.reading() as tx:
            return tx.scalar(query)


@contextmanager
def platform() -> Iterator[Platform]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Postgres(durable=True)) as postgres,
        closing(Redis(Path(folder))) as redis,
        closing(Database(postgres.url())) as db,
        closing(Deployment(Path(folder), database_url=postgres.url(), broker_url=redis.url)) as site,
    ):
        migrate(db)
        with db.transaction() as tx:
            first = participants.create_first_operator(tx)
            assert first
            operator = keys.authenticate(tx, first.api_key)
        yield Platform(site, db, operator)


def _requests(auction_id: UUID, case: dict[str, Any], people: dict[str, CreatedParticipant]) -> list[bytes]:
    return [bid_request(auction_id, people[b["participant"]].api_key, {"demands": b["demands"]}) for b in case["bids"]]


def _traffic_row(name: str, runs: list[Traffic]) -> list[str]:
    whole = Traffic(
        sum(r.seconds for r in runs), [ms for r in runs for ms in r.latencies_ms], sum(r.errors for r in runs)
    )
    latencies = (f"{whole.percentile_ms(percent):.0f} ms" for percent in (50, 99))
    return [name, f"{len(whole.latencies_ms):,}", f"{whole.per_second:,.0f}", *latencies, str(whole.errors)]


def bid_rate(bidders: int = 2_000, rounds: int = 5) -> None:
    case = example_case("hub_auction", DAY, ZONE, 60, bidders)
    with platform() as town:
        people, port = town.enrol(case), free_port()
        market_id, ours, bare = town.market(case, people), town.site.serve(), f"http://127.0.0.1:{port}"
        command = [sys.executable, "-m", "uvicorn", "--factory", "benchmarks.load_bare:create", "--no-access-log"]
        town.site.processes.append(
            Process([*command, "--port", port], town.site.folder / "bare", env=town.site.environment)
        )
        wait_for(lambda: httpx.get(bare, trust_env=False).status_code, ignoring=[httpx.TransportError])
        runs: dict[str, list[Traffic]] = {ours: [], bare: []}
        # In turns, so that both meet the same machine. The first turn warms up, and is not counted.
        for _ in range(1 + rounds):
            requests = _requests(town.auction(market_id), case, people)
            for url, done in runs.items():
                done.append(send_all(url, requests))
        assert town.scalar(select(func.count(BidVersion.id))) == (1 + rounds) * bidders
    rows = [_traffic_row("Bare route", runs[bare][1:]), _traffic_row("hubmarket", runs[ours][1:])]
    header = ["Server", "Bids", "Per second", "Median", "p99", "Errors"]
    print_table(f"Bids of {len(requests[0]):,} bytes from {CLIENTS} clients", header, rows)
    shares = [a.per_second / b.per_second for a, b in zip(runs[ours][1:], runs[bare][1:], strict=True)]
    print(f"\nShare of the bare route's rate: {median(shares):.0%} (turns from {min(shares):.0%} to {max(shares):.0%})")


def gate_rush(bidders: int = 10_000) -> None:
    case = example_case("hub_auction", DAY, ZONE, 60, bidders)
    with platform() as town:
        people = town.enrol(case)
        auction_id, url = town.auction(town.market(case, people)), town.site.serve()
        town.start("worker", "--concurrency", 1, "--jobs", 0)
        town.start("scheduler")
        rush = send_all(url, _requests(auction_id, case, people))
        began = time.perf_counter()
        town.close(auction_id)
        frozen = time.perf_counter()
        town.await_ends(1)
        posted = time.perf_counter()
        payments = town.scalar(select(func.count(LedgerEntry.participant_id)))
        total, size = (
            town.scalar(query) for query in (select(func.sum(LedgerEntry.amount_minor)), text(_AUCTION_BYTES))
        )
    rows = [
        ["All bids in", f"{rush.seconds:.1f} s, p99 {rush.percentile_ms(99):.0f} ms, {rush.errors} errors"],
        ["Closing the gate and freezing the case", f"{frozen - began:.1f} s"],
        ["From there to posted payments", f"{posted - frozen:.1f} s"],
        ["Payments posted, and the ledger's sum", f"{payments:,}, {total}"],
        ["Stored for each bidder", f"{size / bidders / 1_000:.1f} kB"],
    ]
    print_table(f"A gate rush of {bidders:,} bidders", ["Step", "Figure"], rows)


_AUCTION_BYTES = """SELECT sum(pg_total_relation_size(name))
FROM unnest(ARRAY['bid_versions', 'cases', 'results', 'result_entries', 'ledger_entries']) AS name"""


def workers(markets_count: int = 50, members_each: int = 10) -> None:
    cases = [example_case("community", DAY, ZONE, 60, members_each, seed) for seed in range(markets_count)]
    seconds = []
    with platform() as town:
        people = town.enrol(cases[0])
        with town.db.reading() as tx:
            callers = {name: keys.authenticate(tx, person.api_key) for name, person in people.items()}
        market_ids = [town.market(case, people) for case in cases]
        town.start("scheduler")
        for count in (1, 2):
            town.start("worker", "--concurrency", 1, "--jobs", 0)
            auction_ids = [town.auction(market_id) for market_id in market_ids]
            for auction_id, case in zip(auction_ids, cases, strict=True):
                for bid in case["bids"]:
                    bids.submit(town.db, callers[bid["participant"]], auction_id, {"devices": bid["devices"]})
            began = time.perf_counter()
            for auction_id in auction_ids:
                town.close(auction_id)
            town.await_ends(count * markets_count)
            seconds.append(time.perf_counter() - began)
    rows = [[n + 1, f"{took:.1f} s", f"{seconds[0] / took:.2f}"] for n, took in enumerate(seconds)]
    print_table(f"{markets_count} communities of {members_each}", ["Workers", "Time", "Times as fast"], rows)


def main() -> None:
    parts: dict[str, Callable[[], None]] = {"bids": bid_rate, "rush": gate_rush, "workers": workers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print_machine()
    for name, run in parts.items():
        if only in (None, name):
            run()


if __name__ == "__main__":
    main()
