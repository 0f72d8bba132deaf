"""One meter file for everyone, with a preview of who was matched, who is missing, and the money."""

from uuid import UUID

from fastapi import Response

from api.body_limit import LARGEST_METER_FILE_BYTES
from api.console.uploads import Pending, reading_options
from api.console.visits import Visit, Visiting, console_router
from app.billing import meter_files
from app.billing.meter_files import MeterFileOptions
from app.billing.meter_receipts import MeterFileReceipt
from app.markets import markets
from app.studies import meter_jobs
from app.studies.jobs import JobView
from solvers.explain.counts import counted
from solvers.horizon import parse

router = console_router(operator_only=True)
SOURCE = "everyone"


@router.post("/markets/{market_id}/meter-file")
def upload_meter_file(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    with form.catching():
        content = pending.take(form, LARGEST_METER_FILE_BYTES)
        pending.recall(visit, market_id, SOURCE)
        chosen = {"kind": form.text("kind") or None, "skip_unknown": form.text("skip_unknown") == "yes"}
        chosen["allow_duplicate"] = form.text("allow_duplicate") == "yes"
        options = parse(MeterFileOptions, {**chosen, **reading_options(form)})
        if not pending.confirmed(form, options):
            preview = meter_files.upload(
                visit.db, visit.caller, market_id, content, options.model_copy(update={"preview": True})
            )
            return _page(visit, market_id, pending, preview)
        done = meter_jobs.upload_or_queue(visit.db, visit.caller, market_id, content, options)
        pending.remember(visit, market_id, SOURCE, options)
        if isinstance(done, JobView):
            visit.hint("job", done.id)
            return visit.redirect(f"/jobs/{done.id}")
        return visit.redirect(f"/markets/{market_id}/{'trends' if done.days else 'meters'}", _notice(done))
    return _page(visit, market_id, pending)


def _notice(done: MeterFileReceipt) -> str:
    if not done.new and not done.changed:
        return "These readings were stored already."
    provisional = sum(day.provisional for day in done.days)
    matched = sum(member.matched for member in done.members)
    return f"The readings of {counted(matched, 'member')} are stored." + (
        f" Provisional days: {provisional:,}." if provisional else ""
    )


def _page(visit: Visit, market_id: UUID, pending: Pending, preview: MeterFileReceipt | None = None) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
    return visit.page("meters/file.html", market=market, pending=pending, preview=preview)
