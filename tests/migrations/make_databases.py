"""Stores a synthetic town's database under the present schema: python -m tests.migrations.make_databases"""

import itertools
import json
import re
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from datetime import date
from unittest.mock import patch
from uuid import UUID

from alembic.script import ScriptDirectory
from fastapi.testclient import TestClient
from sqlalchemy import select

from api.server import create_app
from app.accounts import invitations, passwords, throttle
from app.accounts.keys import authenticate
from app.accounts.notices.tables import Notice
from app.accounts.participants import create_first_operator
from app.bidding.relay import DatabaseRelay
from app.core.database import Database
from app.core.runs import run
from app.core.schema import alembic_config, migrate
from app.core.settings import Settings
from app.markets import reading_choices
from app.operations.heartbeats import beat
from app.operations.sweep import WORK, sweep
from app.series.options import SeriesOptions
from solvers.cases import example_case
from solvers.dispatch.example import example_fleet
from solvers.registry import NAMES, mechanism_named
from tests.migrations.stored import FOLDER
from tests.support.invoices import ADDRESS, Invoiced
from tests.support.meters import DAY, published, set_prices, upload
from tests.support.servers import Postgres, postgres_program
from tests.support.street import CONFIG, MONDAY, Street, day_file
from tests.support.town import GRID, Clock, Town, id_of, wants

PASSWORD = "a synthetic pass phrase"
HEADER = "-- Synthetic data, made by tests/migrations/make_databases.py. Never edit it.\n"
PRICES = b"start,price (EUR/MWh)\n2025-01-15T05:00:00Z,100\n2025-01-15T06:00:00Z,200\n2025-01-15T07:00:00Z,300"


def open_town(db, url, key):
    settings = Settings(database_url=url, broker_url=None)

    def work():
        for kind, subject_id in sweep(db):
            run(db, settings, WORK[kind], subject_id)

    with db.reading() as tx:
        clock = tx.info["clock"]
    return Town(TestClient(create_app(db, settings)), key, clock, work)


def billed_market(town):
    """A feed, a replaced and a withdrawn bid, an exclusion, a correction, a job and a standing bid."""
    market = town.market(name="Town")
    feed = {"name": "spot", "field": "devices.grid.import_price"}
    assert town.operator.send("POST", f"{market}/feeds", params=feed, files={"file": PRICES}).is_success
    ann, bob, cem, dee = (town.person(name, market) for name in ("ann", "bob", "cem", "dee"))
    auction = town.auction(market)
    for person, kw in ((ann, 1), (ann, 2), (bob, 3), (cem, 19), (dee, 1)):
        town.clock.advance(seconds=1.000123)
        person.bid(auction, wants(kw))
    dee.call("DELETE", f"{auction}/bid")
    assert town.clear(auction)["state"] == "failed"
    town.operator.post(f"{auction}/exclusions", {"participant_id": cem.id, "reason": "zu groß für's Netz"})
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published"
    set_prices(town, market)
    upload(town, market, ann, 3, 1.5)
    upload(town, market, ann, 4, 1.5)
    job = town.operator.post(f"{auction}/comparison")["id"]
    town.work()
    statement = f"/v1/participants/{ann.id}/statement?from={DAY['from']}&to={DAY['to']}"
    return ann, [
        (ann, statement),
        (ann, f"{auction}/bid"),
        (town.operator, f"{auction}/result"),
        (town.operator, f"/v1/jobs/{job}"),
    ]


def every_mechanism(town):
    for name in NAMES[1:]:
        case = example_case(name, date(2025, 1, 15), "Europe/Berlin", 60, 2)
        market = town.market(name=name, mechanism=name, config=case["config"])
        role, bids = min(mechanism_named(name).roles), {}
        for bid in case["bids"]:
            bids[town.person(f"{name}-{bid.pop('participant')}", market, role=role)] = bid
        yield town.operator, f"{published(town, market, bids, horizon=case['horizon'])}/result"


def settled_street(town):
    """A member list, a day under a key with a late reading, a replaced config, and a site that is bid."""
    street = Street(
        town, "fixed", "name,email,metering_point,key,manager\neve,eve@example.org,MP-A,0.5,\nfay,,MP-B,0.5,eve"
    )
    street.read(day_file(A=1))
    street.read(day_file(B=-1))
    town.operator.call("PATCH", street.path, {"config": CONFIG | {"pricing": "shapley"}})
    site = f"{street.path}/members/{street.ids['eve']}/site"
    town.operator.call("PUT", site, {"battery_kwh": 2, "battery_follows_plan": True, "mandate": "by letter"})
    town.operator.call("PUT", f"{site}/battery-level", {"day": "2025-01-18", "kwh": 1})
    town.auction(street.path, delivery_date="2025-01-18")
    town.work()
    own = f"{street.path}/members/{street.ids['eve']}/settlement?from={MONDAY}&to={MONDAY}"
    return [(town.operator, path) for path in (own, site, f"{street.path}/member-list", f"{street.path}/dashboard")]


def mended_market(town):
    """Changed terms, a reversal, a new settlement, an adjustment, unsettled energy, and a leaver who is erased."""
    operator = town.operator
    market = town.market(name="Mended")
    gil = town.person("gil", market)
    auction = town.auction(market)
    gil.bid(auction, wants(2))
    operator.call("PATCH", auction, {"config": {"devices": [GRID | {"import_price": 25}]}})
    town.clear(auction)
    set_prices(town, market, more=40)
    upload(town, market, gil, 3, 2, 1)
    operator.post(f"{auction}/reverse", {"reason": "25 for 0.25"})
    operator.call("PATCH", auction, {"config": {"devices": [GRID]}})
    operator.post(f"{auction}/retry")
    town.settled(auction)
    prices = {"electricity": {"more": 0.4, "less": 0.1}}
    operator.post(f"{market}/resettlements", {**DAY, "reason": "40 for 0.40", "prices": prices})
    operator.post(
        f"{market}/adjustments", {"participant_id": gil.id, "amount": "-1", "day": DAY["to"], "reason": "sorry"}
    )
    town.clock.advance(days=6)
    operator.call("DELETE", f"{market}/members/{gil.id}")
    operator.post(f"/v1/participants/{gil.id}/erasure")
    town.clock.advance(days=-6)
    return [
        (operator, path) for path in (f"{auction}/result?revision=1", f"{market}/corrections", f"{market}/unsettled")
    ]


def invoiced_day(town):
    """A fee, an invoice with its PDF and a part payment, and one that is cancelled."""
    operator = town.operator
    street = Invoiced(town, members="name,metering_point\nhal,MP-H\nida,MP-I", read=False, name="Invoiced")
    for name in ("hal", "ida"):
        street.contact(name, **ADDRESS)
    street.read(day_file("2024-12-02", H=1, I=-1))
    street.charges({"name": "Membership", "per": "month", "price": 2})
    # A real PDF would add 100 kB to each dump, and is stored as plain bytes either way.
    with patch("app.billing.invoices.files.render", lambda document: b"%PDF-"):
        invoices = street.run({"from": "2024-12-01", "to": "2024-12-31"})
    street.pay("1.00", invoice_id=invoices["hal"]["id"])
    street.cancel(invoices["ida"])
    paths = ("/v1/invoices", f"/v1/invoices/{invoices['hal']['id']}", "/v1/payments", "/v1/balances")
    return [(operator, path) for path in paths]


def unattended_market(town, db, ann):
    """A feed's source, a webhook with a delivery on its way, a mailed link and a read-only key."""
    market = town.market(name="Unattended")
    source = {"name": "spot", "service": "custom", "address": "https://prices.test/", "quantity": "price"}
    town.operator.call("PUT", f"{market}/feed-sources", source | {"token": "synthetic"})
    with patch("secrets.token_bytes", bytes):
        ann.post("/v1/webhooks", {"address": "https://hook.test/"})
    ann.call("PATCH", "/v1/notices/wishes", {"results": True})
    ann.post("/v1/notices/test")
    ann.post(f"/v1/participants/{ann.id}/keys", {"read_only": True})
    jan = town.person("jan")
    town.operator.post(f"/v1/participants/{jan.id}/invitation")
    with db.transaction() as tx:
        invitations.mailed_link(tx, tx.scalars(select(Notice).filter_by(kind="invitation")).one(), "jan@example.org")
    return [
        (town.operator, f"{market}/feeds"),
        *((ann, f"/v1/{path}") for path in ("notices", "webhooks", "deliveries")),
    ]


def unfinished_work(town, db, ann):
    market = town.market(name="Campus", config={"devices": [GRID], "distributed": {}})
    town.operator.post(f"{market}/members", {"participant_id": ann.id})
    ann.call("PUT", f"{market}/standing-bid", wants(1, slots=24))
    town.operator.post(f"{town.auction(market)}/cancel", {"reason": "opened by mistake"})
    still_open, closed = (town.auction(market, delivery_date=day) for day in ("2025-01-17", "2025-01-16"))
    town.work()
    ann.call("PUT", f"{closed}/agent")
    town.operator.post(f"{closed}/close")
    DatabaseRelay(db, UUID(id_of(closed)), 1)(1, {"ann": {}}, 0)
    town.person("hub", role="hub_operator").call("PUT", "/v1/fleet", example_fleet(1))
    return still_open


def fill(url):
    """What later versions must still answer."""
    with closing(Database(url, clock=Clock())) as db:
        migrate(db)
        with db.transaction() as tx:
            key = create_first_operator(tx).api_key
        town = open_town(db, url, key)
        mended = mended_market(town)
        ann, questions = billed_market(town)
        questions += [
            *mended,
            *every_mechanism(town),
            *settled_street(town),
            *invoiced_day(town),
            *unattended_market(town, db, ann),
            (town.operator, "/v1/ledger?limit=1000"),
            (ann, f"/v1/participants/{ann.id}/keys"),
        ]
        still_open = unfinished_work(town, db, ann)
        passwords.reset(db, "ann", PASSWORD)
        passwords.sign_in(db, "ann", PASSWORD, "192.0.2.1")
        with db.reading() as tx:
            operator = authenticate(tx, key)
        market_id = UUID(town.operator.get(still_open)["market_id"])
        reading_choices.remember(db, operator, market_id, "feed spot", PRICES, SeriesOptions(unit="EUR/MWh"))
        with db.transaction() as tx:
            invitations.invite(tx, operator, operator.id)
            throttle.count_attempt(tx, "bob", "192.0.2.1")
            beat(tx, "worker")
        answers = [{"key": user.api_key, "path": path, "answer": user.get(path)} for user, path in questions]
        return {"operator_key": key, "open_auction": still_open, "answers": answers}


def from_sqlite():
    with tempfile.TemporaryDirectory() as folder:
        recorded = fill(f"sqlite:///{folder}/town.db")
        with closing(sqlite3.connect(f"{folder}/town.db")) as connection:
            return recorded, "\n".join(connection.iterdump())


def from_postgres():
    with closing(Postgres()) as server:
        url = server.url(server.new_database())
        recorded = fill(url)
        command = [postgres_program("pg_dump"), "--inserts", "--no-owner", "--no-privileges", url]
        dump = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    # Comments, psql's own commands, and settings that not every server knows.
    return recorded, "\n".join(line for line in dump.splitlines() if not re.match(r"$|--|\\|SET \w+_timeout", line))


def main():
    revision, numbers = ScriptDirectory.from_config(alembic_config()).get_current_head(), itertools.count()
    if any(FOLDER.glob(f"{revision}-*")):
        raise SystemExit(f"revision {revision} is stored already, and a stored database is never replaced")
    with (
        patch("secrets.token_urlsafe", lambda size: f"{next(numbers):03}-synthetic".ljust(43, "x")),
        patch("socket.gethostname", lambda: "example"),
    ):
        made = {"sqlite": from_sqlite(), "postgres": from_postgres()}
    for engine, (recorded, dump) in made.items():
        (FOLDER / f"{revision}-{engine}.sql").write_text(f"{HEADER}{dump}\n")
        (FOLDER / f"{revision}-{engine}.json").write_text(json.dumps(recorded, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
