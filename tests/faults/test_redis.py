"""Redis carries only hints, so bids and gates must not notice its absence."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.support.servers import wait_for
from workers.broker import queue_for

pytestmark = pytest.mark.services


@contextmanager
def killed(redis):
    redis.process.kill()
    try:
        yield
    finally:
        redis.start()


@contextmanager
def frozen(redis):
    redis.process.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        redis.process.signal(signal.SIGCONT)


@pytest.mark.parametrize("outage", [killed, frozen])
def test_bids_are_taken_and_gates_close_without_redis(site, outage):
    running = site.mid_solve()
    with outage(site.redis):
        by_hand, timed = site.auction(), site.due_auction()
        other = site.auction()
        with site.bidding(by_hand) as statuses, ThreadPoolExecutor(4) as pool:
            # More hints than the API has threads: if each kept one, bids would wait for Redis.
            list(pool.map(lambda _: site.operator.post(f"{other}/close"), range(60)))
        assert set(statuses) == {200}
        assert site.operator.post(f"{by_hand}/close")["state"] == "closed"
        wait_for(lambda: site.operator.get(timed)["state"] == "closed")
        site.let_finish(running)
        assert site.town.settled(running)["state"] == "published"
    site.assert_nothing_lost(running, by_hand, timed, other)


def test_a_flush_that_takes_the_queue_loses_no_auction(site):
    busy = [site.mid_solve(), site.mid_solve()]
    with site.frozen(site.pool_that_runs(busy[0])):
        auction = site.closed_auction()
        wait_for(lambda: site.redis.client.llen(queue_for("auction")))
        site.redis.client.flushall()
    for one in busy:
        site.let_finish(one)
    site.assert_nothing_lost(*busy, auction)
