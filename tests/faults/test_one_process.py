"""With SQLite and no broker, one process is the API, the scheduler and the worker."""

import signal
import sqlite3
from contextlib import closing

import pytest

from app.core.leases import MOST_ATTEMPTS
from tests.faults.cluster import heavy_job
from tests.faults.conftest import QUICK
from tests.faults.site import Site
from tests.support.servers import wait_for

pytestmark = pytest.mark.slow
ENDLESS_POSTING = """
    CREATE TRIGGER endless BEFORE INSERT ON postings BEGIN
        SELECT count(*) FROM (WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up) SELECT n FROM up);
    END
"""


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with closing(Site(folder, f"sqlite:///{folder}/site.db", **QUICK)) as site:
        site.open()
        yield site


@pytest.fixture
def site(shared_site):
    shared_site.revive()
    return shared_site


@pytest.mark.thorough
def test_killed_during_bids_and_mid_solve_until_the_auction_is_given_up(site):
    doomed, auction = site.mid_solve(), site.auction()
    with site.bidding(auction) as statuses:
        for n in range(1, MOST_ATTEMPTS + 1):
            site.nth_run(doomed, n)
            site.api.kill()
            site.revive()
    assert None in statuses
    site.operator.post(f"{auction}/close")
    site.assert_nothing_lost(auction)
    site.assert_nothing_lost(doomed, state="failed")


def test_killed_mid_posting(site):
    def is_held():
        try:
            file.executescript("BEGIN IMMEDIATE; ROLLBACK")
        except sqlite3.OperationalError:
            return True
        return False

    with closing(sqlite3.connect(site.db.engine.url.database, timeout=3)) as file:
        file.execute(ENDLESS_POSTING)
        auction = site.closed_auction()
        site.nth_run(auction, 1)
        wait_for(is_held)
        site.api.kill()
        file.execute("DROP TRIGGER endless")
    site.revive()
    site.assert_nothing_lost(auction)
    assert len(site.runs(auction)) == 2


def test_heavy_jobs_delay_no_clearing_and_sigterm_loses_no_run(site):
    jobs = [heavy_job(site) for _ in range(3)]
    site.nth_run(jobs[0], 1)
    site.assert_nothing_lost(site.closed_auction())
    assert [site.operator.get(job)["state"] for job in jobs] == ["running", "queued", "queued"]
    for job in jobs:
        site.operator.call("DELETE", job)

    auction = site.mid_solve()
    site.api.popen.terminate()
    assert site.api.popen.wait(30) in (0, -signal.SIGTERM)
    site.let_finish(auction)
    site.revive()
    site.assert_nothing_lost(auction)


@pytest.mark.thorough
def test_two_servers_on_one_file_do_each_thing_once(site):
    first = site.deployment.api, site.deployment.url
    site.deployment.serve()
    auctions = [site.auction() for _ in range(6)]
    site.make_due(*auctions)
    site.assert_nothing_lost(*auctions)
    assert [len(site.runs(auction)) for auction in auctions] == [1] * len(auctions)
    site.deployment.processes.pop().kill()
    site.deployment.api, site.deployment.url = first
