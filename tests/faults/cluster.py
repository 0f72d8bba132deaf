"""An installation on Postgres, Redis and Celery, and ways to catch its processes at a chosen moment."""

import os
import signal
from contextlib import contextmanager
from datetime import date

import psycopg

from solvers.advice.example import example_request
from solvers.horizon import day_horizon
from tests.faults.site import Site
from tests.support.servers import wait_for


class Cluster(Site):
    def __init__(self, folder, postgres, redis, stall_seconds=None, **settings):
        self.postgres, self.redis, self.name = postgres, redis, postgres.new_database()
        if stall_seconds:
            postgres.sql(f"ALTER DATABASE {self.name} SET idle_in_transaction_session_timeout = '{stall_seconds}s'")
        super().__init__(folder, postgres.url(self.name), broker_url=redis.url, **settings)

    def open(self):
        self.worker, self.scheduler = self.deployment.start("worker"), self.deployment.start("scheduler")
        super().open()

    @contextmanager
    def blocking(self, table):
        """Holds up whoever writes to the table. Yields a function that waits for one, and gives its process id."""
        waiting = f"""
            SELECT application_name FROM pg_stat_activity
            WHERE datname = '{self.name}' AND wait_event = 'relation' AND query LIKE 'INSERT INTO {table} %'
        """

        def caught():
            return int(wait_for(lambda: self.postgres.sql(waiting))[0][0].removeprefix("hubmarket "))

        connection = psycopg.connect(self.postgres.url(self.name), options="-c idle_in_transaction_session_timeout=0")
        try:
            connection.execute(f"LOCK {table} IN SHARE MODE")
            yield caught
        finally:
            connection.close()

    def pool_that_runs(self, auction):
        child = self.nth_run(auction, 1)
        return self.worker.family()[child]

    def drop_connections(self):
        ours = f"datname = '{self.name}' AND application_name LIKE 'hubmarket %'"
        assert self.postgres.sql(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {ours}")

    def send(self, process_id, number):
        """Only ever to a process of this installation."""
        assert any(process_id in process.family() for process in self.deployment.processes)
        os.kill(process_id, number)

    @contextmanager
    def frozen(self, process_id):
        self.send(process_id, signal.SIGSTOP)
        try:
            yield
        finally:
            self.send(process_id, signal.SIGCONT)


def heavy_job(site):
    """Advice by the exact method for a day of quarter hours, which keeps a core busy for minutes."""
    request = example_request(day_horizon(date(2025, 1, 15), "UTC", 15)) | {"method": "kkt"}
    return f"/v1/jobs/{site.operator.post('/v1/advice', request)['id']}"
