"""Liveness, readiness and metrics. They need no key and show no name, bid or amount."""

from collections.abc import Iterator

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from api.dependencies import Db
from api.proxies import proxy_faults
from app.core.database import Database, require_writable
from app.core.errors import NotReady
from app.core.schema import require_current
from app.operations.overdue import overdue
from app.operations.status import counters, status

router = APIRouter(tags=["Probes"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_liveness() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def get_readiness(db: Db) -> dict[str, str]:
    """The database answers, can be written, and has the current schema. Redis is not needed to take bids."""
    require_current(db)
    require_writable(db)
    return {"status": "ok"}


@router.head("/workz", include_in_schema=False)
@router.get("/workz")
def get_progress(db: Db) -> dict[str, str]:
    """Gates close, and auctions and jobs get their runs. Alert on this one, and let no load balancer read it."""
    with db.reading() as tx:
        if late := overdue(tx):
            raise NotReady("; ".join(one.message for one in late))
    return {"status": "ok"}


@router.get("/proxyz")
async def get_proxy_faults(request: Request) -> list[str]:
    """What is wrong with the way in which this request was passed on. Empty when all is well."""
    return proxy_faults(request)


@router.head("/metrics", include_in_schema=False)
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
        yield GaugeMetricFamily("hubmarket_overdue", "Kinds of due work that are not being done.", len(now.overdue))
        auctions = GaugeMetricFamily("hubmarket_auctions", "Auctions by state.", labels=["state"])
        for state, count in now.auctions.items():
            auctions.add_metric([state], count)
        yield auctions
        alive = GaugeMetricFamily("hubmarket_hosts_alive", "Hosts with a recent heartbeat.", labels=["part"])
        for part in ("scheduler", "worker"):
            alive.add_metric([part], sum(beat.alive for beat in now.heartbeats if beat.part == part))
        yield alive
