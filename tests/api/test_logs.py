"""What real processes write to their logs, on good days and bad ones."""

import json
import re
import subprocess
import sys

import httpx
import pytest
from sqlalchemy import text

from app.accounts import passwords
from tests.support.console import PASSWORD
from tests.support.routes import csrf_of
from tests.support.servers import wait_for
from tests.support.town import Town, id_of, wants

SEALED = 0.7654321
DATABASE_PASSWORD, BROKER_PASSWORD = "a-database-secret", "a-broker-secret"
CARELESS = """
import logging, sys, threading, warnings
from app.core.logs import configure_logging
configure_logging()
secret, library = sys.argv[1], logging.getLogger("library")
def fail():
    raise ValueError(secret)
try:
    fail()
except ValueError as error:
    library.error("Task raised %(exc)s", {"exc": repr(error)}, exc_info=True)
    library.error("Cannot connect: %s", error)
    library.error(error)
library.info("Connected to %s", f"redis://:{secret}@localhost/0?password={secret}")
library.info(f"Got hm_{secret}")
warnings.warn(secret)
thread = threading.Thread(target=fail)
thread.start()
thread.join()
fail()
"""


def test_a_careless_library_gives_nothing_away():
    secret = "s3cret" * 5
    log = subprocess.run([sys.executable, "-c", CARELESS, secret], capture_output=True, text=True).stderr
    assert "s3cret" not in log
    assert [json.loads(line).get("error") for line in log.splitlines()] == [
        "ValueError",
        *[None] * 5,
        *["ValueError"] * 2,
    ]


@pytest.fixture
def clock():
    return None


@pytest.fixture
def server(request, engine, deploy, database_url, operator_key):
    if engine == "sqlite":
        deployment = deploy(database_url=database_url, sweep_seconds=0.2)
    else:
        redis = request.getfixturevalue("redis")
        redis.client.config_set("requirepass", BROKER_PASSWORD)
        deployment = deploy(
            database_url=database_url.replace("test@", f"test:{DATABASE_PASSWORD}@"),
            broker_url=redis.url.replace("//", f"//:{BROKER_PASSWORD}@"),
            sweep_seconds=0.2,
        )
        deployment.start("worker", "--concurrency", 1, "--jobs", 0)
        deployment.start("scheduler")
    deployment.serve()
    return deployment


def use_the_console(http, home):
    """The secrets that passed."""

    def post(path, **fields):
        tokens.append(http.cookies["hubmarket_session"])
        return http.post(path, data={"csrf_token": csrf_of(tokens[-1]), **fields})

    tokens = []
    http.get("/login")
    assert post("/login", name=PASSWORD, password=f"not {PASSWORD}").status_code == 422
    assert post("/login", name="operator", password=PASSWORD).status_code == 303
    invitation = re.search(r"/invitation/([\w-]{20,})", post(f"/participants/{home.id}/invitation").text)
    assert http.get(invitation[0]).is_success
    assert http.get(f"{invitation[0]}/").status_code == 307
    assert post(invitation[0], password=f"{PASSWORD} 2", password_again=f"{PASSWORD} 2").status_code == 303
    return [*tokens, invitation[1], PASSWORD]


def break_writes(db, table):
    """The database's error then quotes the row, and SQLAlchemy's the statement's values."""
    with db.engine.begin() as connection:
        if db.engine.name == "sqlite":
            body = "BEGIN SELECT RAISE(ABORT, 'broken'); END"
            connection.execute(text(f"CREATE TRIGGER broken_{table} BEFORE INSERT ON {table} {body}"))
        else:
            connection.execute(text(f"ALTER TABLE {table} ADD CHECK (false) NOT VALID"))


@pytest.mark.slow
def test_logs_are_json_with_ids_and_hold_no_secret(server, db, operator_key):
    def lines():
        return [json.loads(line) for process in server.processes for line in process.log.splitlines()]

    def logged(auction, **wanted):
        return any(line.items() >= {"auction_id": id_of(auction), **wanted}.items() for line in lines())

    passwords.reset(db, "operator", PASSWORD)
    with httpx.Client(base_url=server.url, timeout=60, trust_env=False) as http:
        town = Town(http, operator_key)
        market = town.market()
        home, mill = town.person("home", market), town.person("mill", market)
        good, short, unstorable, faulty = auctions = [town.auction(market) for _ in range(4)]
        for auction in auctions:
            home.bid(auction, wants(SEALED, value=SEALED))
        mill.bid(short, wants(20))
        home.refused(422, "PUT", f"{good}/bid", wants(1, value=str(SEALED)))
        home.refused(400, "PUT", f"{good}/bid", content=f"[{SEALED}")
        home.refused(422, "GET", f"/v1/auctions/{home.api_key}?api_key={home.api_key}")
        assert [town.clear(auction)["state"] for auction in (good, short)] == ["published", "failed"]
        secrets = use_the_console(http, home)

        break_writes(db, "bid_versions")
        fault = mill.send("PUT", f"{faulty}/bid", wants(1, value=SEALED))
        assert fault.status_code == 500
        break_writes(db, "results")
        town.operator.post(f"{unstorable}/close")
        wait_for(lambda: logged(unstorable, error="IntegrityError"), ignoring=[json.JSONDecodeError])

    server.close()
    assert logged(faulty, request_id=fault.headers["x-request-id"], level="error", error="IntegrityError")
    assert logged(good, message="request", method="PUT", status=200) and logged(good, message="run finished")
    assert logged(short, message="run failed")
    assert all("request_id" in line for line in lines() if line["message"] == "request")
    secrets += [one.api_key[3:30] for one in (home, mill, town.operator)]
    secrets += [str(SEALED)[:8], DATABASE_PASSWORD, BROKER_PASSWORD]
    assert [line for line in lines() if any(secret in json.dumps(line) for secret in secrets)] == []
