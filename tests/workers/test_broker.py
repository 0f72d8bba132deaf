"""Redis as people have it, other programs' Celery settings, and hosts whose clocks differ."""

import json
import sys
from contextlib import closing
from uuid import uuid4

import pytest

from app.core.settings import Settings, read_settings
from solvers.errors import InvalidInput
from tests.faults.site import Site
from tests.support.middlemen import TlsRedis
from tests.support.servers import Process, free_port
from workers import broker

SHIFTED = """
import time, time_machine
from hubmarket.cli import main
time_machine.travel(time.time() + {seconds}).start()
main()
"""


@pytest.mark.parametrize("password", ["se/cret", "12/cret", "se#cret", "se?cret"])
def test_a_password_that_breaks_the_address_is_refused_and_not_shown(monkeypatch, password):
    monkeypatch.setenv("HUBMARKET_BROKER_URL", f"redis://:{password}@localhost:6379/0")
    with pytest.raises(InvalidInput, match="%2F") as refusal:
        read_settings()
    assert "cret" not in str(refusal.value)


@pytest.fixture
def tls_redis():
    with closing(TlsRedis("se/cret")) as server:
        server.url = f"rediss://:se%2Fcret@localhost:{server.port}/0?ssl_ca_certs={server.authority}"
        yield server


@pytest.mark.services
def test_only_the_right_certificate_is_accepted(tls_redis):
    def trouble(url):
        return broker.broker_trouble(Settings(broker_url=url))

    assert trouble(tls_redis.url) is None
    assert "certificate verify failed" in trouble(tls_redis.url.partition("?")[0])
    assert "mismatch" in trouble(tls_redis.url.replace("localhost", "127.0.0.1"))
    assert "wrong" not in trouble(tls_redis.url.replace("se%2Fcret", "wrong"))


@pytest.mark.services
def test_hints_do_not_pile_up_behind_a_stopped_worker(redis, monkeypatch):
    monkeypatch.setattr(broker, "MAX_QUEUED_HINTS", 3)
    celery = broker.celery_app(Settings(broker_url=redis.url))
    ids = [uuid4() for _ in range(5)]
    for one in ids:
        broker.send_hint(celery, "auction", one)
    queued = [json.loads(message)["headers"]["argsrepr"] for message in redis.client.lrange("hubmarket.auction", 0, -1)]
    assert queued == [repr(["auction", str(one)]) for one in reversed(ids[2:])]


@pytest.mark.services
def test_auctions_clear_over_tls_with_clocks_an_hour_apart_and_a_strangers_broker_set(tmp_path, postgres, tls_redis):
    with closing(Site(tmp_path, postgres.url(postgres.new_database()), broker_url=tls_redis.url)) as site:
        deployment = site.deployment
        elsewhere = f"redis://127.0.0.1:{free_port()}/0"
        deployment.environment |= {"CELERY_BROKER_URL": elsewhere, "CELERY_BROKER_READ_URL": elsewhere}

        def start(shift_seconds, *words):
            command = [sys.executable, "-c", SHIFTED.format(seconds=shift_seconds), *words]
            deployment.processes.append(
                Process(command, tmp_path / f"{words[0]}.log", env=deployment.environment, cwd=tmp_path)
            )
            return deployment.processes[-1]

        scheduler = start(-1800, "scheduler")
        start(1800, "worker", "--jobs=0", "--concurrency=1")
        site.open()
        site.assert_nothing_lost(site.due_auction())
        assert "CELERY_BROKER_URL is ignored" in scheduler.log
        doctor = start(-1800, "doctor", "--json")
        doctor.popen.wait(60)
        found = {one["check"]: one["text"] for one in json.loads(doctor.log.splitlines()[-1])}
        assert "s behind the database" in found["clocks"]
        assert (found["broker"], found["work"][-18:]) == ("Redis answers", "nothing is overdue")
