"""Liveness, readiness and metrics. They need no key and show no name, bid or amount."""

from collections.abc import Iterator

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from api.dependencies import Db
from app.core.database import Database
from app.core.schema import require_current
from app.operations.status import counters, status

router = APIRouter(tags=["Probes"])


@router.get("/healthz")
async def get_liveness() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz")
def get_readiness(db: Db) -> dict[str, str]:
    """The database answers and its schema is current. Redis is not needed to take bids."""
    require_current(db)
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> PlainTextResponse:
    """In Prometheus's text format."""
    return PlainTextResponse(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)


class StoredMetrics(Collector):
    def __init__(self, db: Database) -> None:
        self.db = db

    def collect(self) -> Iterator[Metric]:
        with self.db.reading() as tx:
            now = status(tx)
            so_far = counters(tx)
        yield CounterMetricFamily("hubmarket_bids", "Bid versions stored.", so_far.bid_versions)
        yield CounterMetricFamily("hubmarket_clearing_failures", "Runs that ended as failed.", so_far.failures)
        yield SummaryMetricFamily(
            "hubmarket_clearing_seconds", "Time to clear.", so_far.clearings, so_far.clearing_seconds
        )
        yield GaugeMetricFamily("hubmarket_queue_age_seconds", "The longest wait for a run.", now.queue_age_seconds)
        yield CounterMetricFamily("hubmarket_job_failures", "Jobs that failed.", so_far.job_failures)
        yield GaugeMetricFamily(
            "hubmarket_job_queue_age_seconds", "The longest wait of a job.", so_far.job_queue_age_seconds
        )
        auctions = GaugeMetricFamily("hubmarket_auctions", "Auctions by state.", labels=["state"])
        for state, count in now.auctions.items():
            auctions.add_metric([state], count)
        yield auctions
        alive = GaugeMetricFamily("hubmarket_hosts_alive", "Hosts with a recent heartbeat.", labels=["part"])
        for part in ("scheduler", "worker"):
            alive.add_metric([part], sum(beat.alive for beat in now.heartbeats if beat.part == part))
        yield alive
