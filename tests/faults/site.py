"""A running installation, the bids that it gave receipts for, and what must hold after any fault."""

import itertools
import json
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal
from uuid import UUID

import httpx
from sqlalchemy import func, select, update

from app.accounts.participants import create_first_operator
from app.auctions.tables import Auction
from app.bidding.tables import Agent, BidVersion, Round
from app.billing.tables import LedgerEntry, Posting
from app.core.database import Database, now
from app.core.schema import migrate
from solvers.documents import canonical, sha256
from tests.support.servers import Deployment, wait_for
from tests.support.town import GRID, Town, id_of, wants

RESUME_SECONDS = 60


class Site:
    def __init__(self, folder, database_url, **settings):
        self.db = Database(database_url)
        migrate(self.db)
        with self.db.transaction() as tx:
            key = create_first_operator(tx).api_key
        self.deployment = Deployment(folder, database_url=database_url, **settings)
        self.http = httpx.Client(timeout=RESUME_SECONDS, trust_env=False, limits=httpx.Limits(keepalive_expiry=1))
        self.town, self.amounts = Town(self.http, key), itertools.count(1)
        self.operator = self.town.operator
        self.receipts, self.unanswered = defaultdict(list), defaultdict(list)

    def open(self):
        self.http.base_url = self.deployment.serve()
        self.api, self.market = self.deployment.api, self.town.market()
        self.homes = [self.town.person(f"home-{n}", self.market) for n in range(3)]

    def close(self):
        self.deployment.close()
        self.http.close()
        self.db.close()

    def revive(self):
        for process in self.deployment.processes:
            if process.popen.poll() is not None:
                process.kill()
                process.start()
        self.deployment.wait_until_ready()

    def scalar(self, query):
        with self.db.reading() as tx:
            return tx.scalar(query)

    def bid(self, auction, home):
        """The answer's status, or None where there was no answer."""
        body = wants((1 + next(self.amounts) % 4000) / 1024)
        try:
            answer = home.send("PUT", f"{auction}/bid", body)
        except httpx.TransportError:
            answer = None
        if answer is None or answer.status_code == 503:
            self.unanswered[auction, home.name].append(body)
        elif answer.is_success:
            self.receipts[auction, home.name].append((answer.json(), body))
        return answer and answer.status_code

    def auction(self, **changes):
        auction = self.town.auction(self.market, **changes)
        assert [self.bid(auction, home) for home in self.homes] == [200] * len(self.homes)
        return auction

    def closed_auction(self):
        auction = self.auction()
        self.operator.post(f"{auction}/close")
        return auction

    def make_due(self, *auctions):
        """Brings the gates' time, and leaves the closing to the scheduler."""
        ids = [UUID(id_of(auction)) for auction in auctions]
        with self.db.transaction() as tx:
            tx.execute(update(Auction).where(Auction.id.in_(ids)).values(gate_closes_at=now(tx)))

    def due_auction(self):
        self.make_due(auction := self.auction())
        return auction

    @contextmanager
    def bidding(self, auction):
        """Every home bids again and again, before, during and after the block. Yields the statuses so far."""
        statuses, enough = [], threading.Event()

        def keep_bidding(home):
            while not enough.wait(0.02):
                statuses.append(self.bid(auction, home))

        with ThreadPoolExecutor(len(self.homes)) as pool:
            bidders = [pool.submit(keep_bidding, home) for home in self.homes]
            try:
                more_receipts(statuses)
                yield statuses
                more_receipts(statuses)
            finally:
                enough.set()
        for bidder in bidders:
            bidder.result()
        assert set(statuses) <= {200, 503, None}

    def mid_solve(self):
        """An auction that stays in its solver's first round, waiting for a silent agent, until `let_finish`."""
        auction = self.auction(config={"devices": [GRID], "distributed": {"round_seconds": 300}})
        self.homes[0].call("PUT", f"{auction}/agent")
        self.operator.post(f"{auction}/close")
        wait_for(lambda: self.scalar(select(Round.number).where(Round.auction_id == UUID(id_of(auction)))))
        return auction

    def let_finish(self, auction):
        with self.db.transaction() as tx:
            tx.execute(update(Agent).where(Agent.auction_id == UUID(id_of(auction))).values(awaited=False))

    def log_lines(self, subject, message):
        lines = [line for process in self.deployment.processes for line in process.log.split("\n")[:-1]]
        found = [json.loads(line) for line in lines if id_of(subject) in line and f'"{message}"' in line]
        return sorted(found, key=lambda line: line["time"])

    def runs(self, subject):
        """The process id of each run of an auction or a job."""
        return [line["pid"] for line in self.log_lines(subject, "run began")]

    def nth_run(self, subject, n):
        return wait_for(lambda: self.runs(subject)[n - 1 :], RESUME_SECONDS)[0]

    def assert_nothing_lost(self, *auctions, state="published"):
        """Call it when the parts are back. Prints how long the work then took, which `pytest -rP` shows."""
        began = time.monotonic()
        ends = [self.town.settled(auction, RESUME_SECONDS) for auction in auctions]
        seconds = time.monotonic() - began
        print(f"{state} after {seconds:.1f} s")
        assert seconds < RESUME_SECONDS
        for auction, end in zip(auctions, ends, strict=True):
            assert (end["state"], bool(end["reason"])) == (state, state == "failed"), end["reason"]
            self._assert_receipts_honoured(auction)
            self._assert_posted(auction, times=int(state == "published"))
        assert not self.scalar(select(func.sum(LedgerEntry.amount_minor)))

    def _assert_receipts_honoured(self, auction):
        case = {bid.pop("participant"): bid for bid in self.operator.get(f"{auction}/case")["bids"]}
        assert case.keys() == {home.name for home in self.homes}
        for home in self.homes:
            own = (BidVersion.auction_id == UUID(id_of(auction))) & (BidVersion.participant_id == UUID(home.id))
            with self.db.reading() as tx:
                stored = dict(tx.execute(select(BidVersion.version, BidVersion.sha256).where(own)).all())
            receipts = self.receipts[auction, home.name]
            assert all(stored.get(receipt["version"]) == receipt["sha256"] for receipt, _ in receipts)
            assert sha256(canonical(case[home.name])) == stored[max(stored)]
            # A bid whose answer was lost may have been stored, and then counts.
            assert case[home.name] in [receipts[-1][1], *self.unanswered[auction, home.name]]

    def _assert_posted(self, auction, times):
        events = self.operator.get("/v1/audit", subject_id=id_of(auction))["items"]
        actions = [event["action"] for event in events]
        assert (actions.count("auction.closed"), actions.count("auction.published")) == (1, times)
        assert self.scalar(select(func.count()).where(Posting.auction_id == UUID(id_of(auction)))) == times
        ledger = self.town.ledger(auction)
        assert sum(ledger.values()) == 0 and bool(ledger) == bool(times)
        if times:
            entries = self.operator.get(f"{auction}/result")["participants"]
            for home in self.homes:
                assert ledger[f"participant:{home.name}"] == Decimal(entries[home.name]["payment"])


def more_receipts(statuses, count=6):
    before = statuses.count(200)
    wait_for(lambda: statuses.count(200) >= before + count, RESUME_SECONDS)
