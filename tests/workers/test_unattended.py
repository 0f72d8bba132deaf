"""A community's week with no human step, on Postgres, Redis and Celery. It ends with a clock change."""

import json
import threading
from contextlib import closing
from datetime import date, datetime, time, timedelta

import httpx
import psycopg
import pytest
from standardwebhooks import Webhook

from app.core.database import Database
from tests.support.outside import LOOPBACK, Web, energy_charts, notices, open_meteo
from tests.support.servers import wait_for
from tests.support.street import ZONE, Street
from tests.support.town import Town, User
from workers.sweeper import leave_heartbeat

pytestmark = pytest.mark.services
MONDAY = date(2025, 3, 24)
MEMBERS = """name,email,yearly_kwh,solar_kwp,battery_kwh,battery_follows_plan,mandate
ann,ann@example.org,3000,6,8,yes,by letter
bob,bob@example.org,4500,,,,by letter
cem,cem@example.org,2000,3,,,by letter"""


class DatabaseClock:
    """Every process takes its time from Postgres. A function that hides the built-in one moves them all."""

    def __init__(self, url):
        self.connection = psycopg.connect(url, autocommit=True)
        self.connection.execute(f"""
            CREATE TABLE clock_shift AS SELECT interval '0' AS shift;
            CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz LANGUAGE sql
                AS 'SELECT pg_catalog.clock_timestamp() + shift FROM public.clock_shift';
            ALTER DATABASE {self.connection.info.dbname} SET search_path = public, pg_catalog
        """)

    def move_to(self, moment, living=("worker", "scheduler")):
        """The living parts would have kept beating meanwhile."""
        with self.connection.transaction():
            self.connection.execute("UPDATE clock_shift SET shift = %s - pg_catalog.clock_timestamp()", [moment])
            self.connection.execute("UPDATE heartbeats SET seen_at = %s WHERE part = ANY(%s)", [moment, list(living)])

    def close(self):
        self.connection.close()


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), ZONE)


def test_a_week_runs_by_itself_through_an_outage_and_a_killed_worker(deploy, postgres, redis, mailbox, web):
    url = postgres.url(postgres.new_database())
    quick = {"sweep_seconds": 0.1, "lease_seconds": 3}
    site = deploy(database_url=url, broker_url=redis.url, allowed_networks=LOOPBACK, **quick, **mailbox.settings)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    with closing(DatabaseClock(url)) as clock, closing(Web(energy_charts)) as prices, closing(Web(open_meteo)) as sun:
        clock.move_to(at(MONDAY, 9))
        # With so short a lease, the part that starts first would report the other as missing.
        with closing(Database(url)) as db:
            for part in ("worker", "scheduler"):
                leave_heartbeat(db, part)
        worker = site.start("worker", "--concurrency", 1, "--jobs", 0)
        site.start("scheduler")
        with httpx.Client(base_url=site.serve(), timeout=30, trust_env=False) as http:
            week = Week(Town(http, key), clock, prices, sun, web)
            for number in range(7):
                day = MONDAY + timedelta(days=number)
                week.fetch(day, is_down_for_an_hour=number == 2)
                week.clear(day, worker_to_kill=worker if number == 4 else None)
            week.check(mailbox)
    assert site.run("verify").returncode == 0
    assert not [process.log for process in site.processes if '"level": "error"' in process.log]


class Week:
    def __init__(self, town, clock, prices, sun, hooks):
        self.operator = operator = town.operator
        self.clock = clock
        self.prices = prices
        self.hooks = hooks
        self.taken = {}
        street = Street(town, members=MEMBERS, slot_minutes=15)
        self.market = street.path
        own = f"/v1/participants/{operator.get('/v1/me')['id']}/contact"
        operator.call("PATCH", own, {"email": "operator@example.org"})
        source = {"name": "spot", "service": "energy_charts", "area": "DE-LU", "address": prices.url}
        binding = {"field": "connections.grid.import_price", "offset": 0.15}
        operator.call("PUT", f"{self.market}/feed-sources", source | binding)
        weather = {"name": "sun", "service": "open_meteo", "quantity": "irradiance", "latitude": 50, "longitude": 10}
        operator.call("PUT", f"{self.market}/feed-sources", weather | {"address": sun.url})
        self.users = {"operator": operator} | {name: street.user(name) for name in street.ids}
        for user in self.users.values():
            user.call("PATCH", "/v1/notices/wishes", {"results": True})
        hooks.answer = self.take
        self.verifier = Webhook(operator.post("/v1/webhooks", {"address": hooks.url})["secret"])
        issued = operator.post(f"/v1/participants/{street.ids['ann']}/keys", {"read_only": True})
        self.battery = User(town.http, issued["api_key"])
        wait_for(lambda: all(feed["slots"] for feed in operator.get(f"{self.market}/feeds")["items"]))
        operator.call("PATCH", self.market, {"schedule": {"gate_time": "16:00"}})

    def take(self, request):
        self.taken[request.headers["webhook-id"]] = self.verifier.verify(request.body, dict(request.headers))
        return 204, b""

    def source(self):
        return self.operator.get(f"{self.market}/feeds")["items"][0]["source"]

    def auctions(self):
        return {one["delivery_date"]: one for one in self.operator.get(f"{self.market}/auctions")["items"]}

    def fetch(self, day, is_down_for_an_hour):
        wait_for(lambda: str(day + timedelta(days=1)) in self.auctions())
        while (moment := datetime.fromisoformat(self.source()["next_try_at"])) < at(day, 16):
            is_down = is_down_for_an_hour and moment < at(day, 14, 45)
            self.prices.answer = (lambda request: (503, b"")) if is_down else energy_charts
            self.clock.move_to(moment)
            wait_for(lambda moment=moment: datetime.fromisoformat(self.source()["tried_at"]) >= moment)
            if is_down and moment > at(day, 14, 15):
                wait_for(lambda: notices(self.operator, "feed.missing"))
                self.wait_for_deliveries()

    def clear(self, day, worker_to_kill):
        called = threading.Event()
        released = threading.Event()

        def hang(request):
            called.set()
            released.wait(60)
            return 500, b""

        self.hooks.answer = hang if worker_to_kill else self.take
        self.clock.move_to(at(day, 16))
        wait_for(lambda: self.auctions()[str(day + timedelta(days=1))]["state"] in ("published", "failed"))
        if worker_to_kill:
            assert called.wait(30)
            worker_to_kill.kill()
            self.hooks.answer = self.take
            released.set()
            self.clock.move_to(at(day, 16, 10), living=["scheduler"])
            # With no worker left, it is the scheduler that sends.
            wait_for(lambda: any(event["type"] == "process.silent" for event in self.taken.copy().values()))
            self.wait_for_deliveries()
            worker_to_kill.start()
            wait_for(lambda: all(beat["alive"] for beat in self.operator.get("/v1/status")["heartbeats"]))
        self.wait_for_deliveries()
        plan = self.battery.get("/v1/plan")["tomorrow"]
        assert plan["is_cleared"] and all("battery" in slot["devices"] for slot in plan["slots"])

    def wait_for_deliveries(self):
        wait_for(lambda: not self.operator.get("/v1/deliveries", state="pending")["items"])

    def check(self, mailbox):
        assert [one["state"] for _, one in sorted(self.auctions().items())] == ["published"] * 7 + ["open"]
        told = {name: notices(user) for name, user in self.users.items()}
        assert all(sum(one["kind"] == "result.published" for one in own) == 7 for own in told.values())
        assert [one["kind"] for one in told["operator"] if one["kind"] != "result.published"] == [
            "feed.missing",
            "process.silent",
        ]
        assert {one["kind"] for one in told["ann"]} == {"terms.changed", "result.published"}
        for name, own in told.items():
            mailed = {message["Message-ID"]: message["Subject"] for message in mailbox.to(f"{name}@example.org")}
            assert sorted(mailed.values()) == sorted(one["subject"] for one in own)
        assert sorted(event["data"]["notice_id"] for event in self.taken.values()) == [
            one["id"] for one in told["operator"]
        ]
        # The call that the kill cut short was repeated under its id.
        assert len(self.hooks.requests) == len(self.taken) + 1
        assert {request.headers["webhook-id"] for request in self.hooks.requests} == set(self.taken)
        # One at the start, one a day, and six more on the day of the outage.
        assert len(self.prices.requests) == 1 + 7 + 6
