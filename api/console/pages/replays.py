"""What sharing would have saved, from three files and with no market set up."""

from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.forms import Form
from api.console.uploads import reading_options
from api.console.visits import Visiting, console_router
from app.core.views import MOST_PER_PAGE, Paging
from app.studies import jobs, replay_jobs, replay_report
from app.studies.replay_options import ReplayFiles, ReplayOptions
from app.studies.replay_reading import PRICE_OPTIONS
from app.studies.tables import REPLAY
from solvers.horizon import parse
from solvers.replay.answer import WAY_TITLES, WAYS

router = console_router(operator_only=True)
QUICK_WAYS = ("alone", "pro_rata", "fixed", "optimal", "uniform")
LATEST_REPLAYS = 10


@router.get("/replays")
def replays_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        earlier = [job for job in jobs.list_jobs(tx, visit.caller, Paging(MOST_PER_PAGE)).items if job.kind == REPLAY]
    chosen = _ways(visit.form) or QUICK_WAYS
    return visit.page("replay/form.html", titles=WAY_TITLES, chosen=chosen, earlier=earlier[:LATEST_REPLAYS])


@router.post("/replays")
def start_replay(visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        files = ReplayFiles(form.file("members"), form.file("meters"), form.files.get("prices") or None)
        job = replay_jobs.queue(visit.db, visit.caller, files, parse(ReplayOptions, _typed(form)))
        visit.hint("job", job.id)
        return visit.redirect(f"/jobs/{job.id}")
    return replays_page(visit)


@router.get("/replays/{job_id}/file.{form}")
def replay_file(job_id: UUID, form: replay_report.Format, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        return visit.download(replay_report.render(replay_jobs.answer_of(tx, visit.caller, job_id), form))


def _ways(form: Form) -> list[str]:
    return [name for name in WAYS if form.text(f"way.{name}")]


def _typed(form: Form) -> dict[str, Any]:
    texts = ("currency", "timezone", "first_day", "last_day", "kind", *(f"price_{name}" for name in PRICE_OPTIONS))
    fields: dict[str, Any] = {name: form.text(name) or None for name in texts}
    fields |= {name: form.number(name) for name in ("export_price", "import_price")}
    given = {name: value for name, value in fields.items() if value is not None}
    return given | reading_options(form) | {"ways": _ways(form), "skip_unknown": form.text("skip_unknown") == "yes"}
