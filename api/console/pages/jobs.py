"""A job for its owner: how far it has come, and its answer."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from fastapi import Response

from api.console.slices import page_of
from api.console.visits import Visit, Visiting, console_router
from app.auctions import auctions
from app.auctions.auctions import AuctionDetail
from app.billing.invoices.runs import RunReceipt
from app.billing.meter_receipts import MeterFileReceipt
from app.core.downloads import CSV, Download, to_csv
from app.core.errors import Forbidden, NotFound
from app.reports import checklist
from app.studies import jobs
from app.studies.jobs import JobDetail
from app.studies.replay_report import best_way
from app.studies.tables import INVOICE_RUN, METER_FILE, REPLAY
from solvers.advice.answer import Advice
from solvers.advice.charts import advice_charts
from solvers.dispatch.answer import Dispatch
from solvers.dispatch.charts import dispatch_charts
from solvers.horizon import Horizon
from solvers.money import minor_digits
from solvers.replay.answer import WAY_TITLES, Replay

router = console_router()


@router.get("/jobs/{job_id}")
def job_page(job_id: UUID, visit: Visiting) -> Response:
    job, auction = _job(visit, job_id)
    if job.kind == "comparison" and not visit.form.problems:
        return visit.redirect(f"/auctions/{job.auction_id}/rules")
    if job.answer and job.kind == "advice":
        advice = Advice.model_validate(job.answer)
        charts = advice_charts(advice, _local(visit, auction, advice.horizon))
        digits = minor_digits(advice.currency)
        return visit.page("results/advice.html", job=job, auction=auction, advice=advice, drawn=charts, digits=digits)
    if job.answer and job.kind == "dispatch":
        plan = Dispatch.model_validate(job.answer)
        charts = dispatch_charts(plan, _local(visit, auction, plan.horizon))
        homes = page_of(list(plan.compensation.items()), visit.paging)
        return visit.page("results/dispatch.html", job=job, auction=auction, plan=plan, drawn=charts, homes=homes)
    if job.kind == METER_FILE:
        receipt = MeterFileReceipt.model_validate(job.answer) if job.answer else None
        with visit.db.reading() as tx:
            step = receipt and checklist.next_step(tx, visit.caller, receipt.market_id)
        return visit.page("meters/job.html", job=job, receipt=receipt, step=step)
    if job.kind == INVOICE_RUN:
        return visit.page("invoices/job.html", job=job, receipt=job.answer and RunReceipt.model_validate(job.answer))
    if job.kind == REPLAY:
        replay = Replay.model_validate(job.answer) if job.answer else None
        best = replay and best_way(replay)
        return visit.page("replay/job.html", job=job, replay=replay, best=best, titles=WAY_TITLES)
    return visit.page("results/job.html", job=job, auction=auction)


@router.post("/jobs/{job_id}/cancel")
def cancel(job_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            jobs.cancel(tx, visit.caller, job_id)
        return visit.redirect(f"/jobs/{job_id}")
    return job_page(job_id, visit)


@router.get("/jobs/{job_id}/plans.csv")
def plans_file(job_id: UUID, visit: Visiting) -> Response:
    plan, start = _dispatch(visit, job_id)

    def moment(step: int) -> datetime:
        return (start.astimezone(UTC) + timedelta(minutes=step * plan.step_minutes)).astimezone(start.tzinfo)

    rows = [
        (home, appliance, moment(first), moment(end))
        for home, appliances in plan.plans.items()
        for appliance, runs in appliances.items()
        for first, end in runs
    ]
    content = to_csv(("household", "appliance", "on_from", "on_until"), rows)
    return visit.download(Download(f"plans-{start.date()}.csv", CSV, content))


@router.get("/jobs/{job_id}/compensation.csv")
def compensation_file(job_id: UUID, visit: Visiting) -> Response:
    plan, start = _dispatch(visit, job_id)
    rows = [(home, Decimal(amount), plan.currency) for home, amount in plan.compensation.items()]
    content = to_csv(("household", "compensation", "currency"), rows)
    return visit.download(Download(f"compensation-{start.date()}.csv", CSV, content))


def _job(visit: Visit, job_id: UUID) -> tuple[JobDetail, AuctionDetail | None]:
    with visit.db.reading() as tx:
        job = jobs.get(tx, visit.caller, job_id)
        # A job stays its owner's after the owner has left the market.
        with suppress(Forbidden):
            if job.auction_id:
                return job, auctions.get(tx, visit.caller, job.auction_id)
    return job, None


def _dispatch(visit: Visit, job_id: UUID) -> tuple[Dispatch, datetime]:
    job, auction = _job(visit, job_id)
    if job.kind != "dispatch" or not job.answer:
        raise NotFound("this job holds no plans")
    plan = Dispatch.model_validate(job.answer)
    return plan, _local(visit, auction, plan.horizon).start


def _local(visit: Visit, auction: AuctionDetail | None, horizon: Horizon) -> Horizon:
    """An answer keeps only its offset from UTC. The browser's zone is taken where it has that same offset."""
    zoned = horizon.in_zone(auction.timezone if auction else visit.zone)
    return zoned if auction or zoned.start.utcoffset() == horizon.start.utcoffset() else horizon
