"""A hub operator's fleet: editing it, bidding from it, and dispatching it."""

from uuid import UUID

from fastapi import Response

from api.console.documents.editor import Editor
from api.console.pages.tools import review_and_send
from api.console.visits import Visit, Visiting, console_router
from app.auctions import auctions
from app.core.errors import Conflict
from app.studies import dispatching, fleets, jobs
from app.studies.dispatching import NewDispatch
from solvers.dispatch.example import example_fleet
from solvers.dispatch.fleet import Fleet
from solvers.documents import read_sent_json
from solvers.errors import InvalidInput, invalid, printable
from solvers.horizon import parse

router = console_router()
MOST_IN_A_FORM = 40


@router.get("/tools/fleet")
def fleet_page(visit: Visiting) -> Response:
    editor = Editor(Fleet, visit.form)
    with visit.db.reading() as tx:
        stored = fleets.summary(tx, visit.caller)
        if stored and stored.households > MOST_IN_A_FORM:
            return visit.page("tools/fleet.html", stored=stored, fleet=None)
        editor.fill(fleets.get(tx, visit.caller).fleet if stored else example_fleet(1))
    return visit.page("tools/fleet.html", stored=stored, fleet=editor.view())


@router.post("/tools/fleet")
def save_fleet(visit: Visiting) -> Response:
    editor = Editor(Fleet, visit.form)
    with visit.db.reading() as tx:
        stored = fleets.summary(tx, visit.caller)
    with visit.form.catching():
        if not editor.edited():
            fleets.store(visit.db, visit.caller, editor.read())
            return visit.redirect("/tools", "Your fleet is stored.")
    return visit.page("tools/fleet.html", stored=stored, fleet=editor.view())


@router.post("/tools/fleet/file")
def upload_fleet(visit: Visiting) -> Response:
    with visit.form.catching():
        content = visit.form.file("file")
        try:
            fleets.store(visit.db, visit.caller, read_sent_json(content))
        except InvalidInput as error:
            raise invalid("file", str(error)) from None
        return visit.redirect("/tools", "Your fleet is stored.")
    return fleet_page(visit)


@router.api_route("/auctions/{auction_id}/fleet-bid", methods=["GET", "POST"])
def send_fleet_bid(auction_id: UUID, visit: Visiting) -> Response:
    bid = dispatching.derive_bid(visit.db, visit.caller, auction_id)
    return review_and_send(visit, auction_id, bid, "What your fleet can deliver")


@router.post("/auctions/{auction_id}/dispatch")
def ask_for_dispatch(auction_id: UUID, visit: Visiting) -> Response:
    return _queued(visit, auction_id, parse(NewDispatch, {"control": visit.form.text("control") or None}))


@router.api_route("/tools/dispatch/{job_id}/again", methods=["GET", "POST"])
def plan_again(job_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        job = jobs.get(tx, visit.caller, job_id)
        if job.kind != "dispatch" or job.answer is None or job.auction_id is None:
            raise Conflict("this is not a finished dispatch")
        auction = auctions.get(tx, visit.caller, job.auction_id)
    if visit.request.method == "POST":
        with visit.form.catching(**{"replan.from": "from"}):
            dropped = _dropped(visit.form.text("dropped"), job.answer["plans"])
            replan = {"job_id": job.id, "from": visit.form.moment("from", auction.timezone), "dropped": dropped}
            return _queued(visit, auction.id, parse(NewDispatch, {"replan": replan}))
    return visit.page("tools/again.html", auction=auction)


def _dropped(text: str, appliances: dict[str, dict[str, object]]) -> list[dict[str, str]]:
    dropped = []
    for n, line in enumerate(text.splitlines(), start=1):
        if not (line := line.strip()):
            continue
        # A name may hold a comma, so the whole line is tried as one first.
        home, _, name = (line, "", "") if line in appliances else line.replace("\t", ",").rpartition(",")
        own = appliances.get(home := home.strip())
        if own is None or (name and name.strip() not in own):
            raise invalid("dropped", f"line {n}: your fleet has no '{printable(line)}'")
        dropped += [{"household": home, "appliance": one} for one in ([name.strip()] if name else own)]
    return dropped


def _queued(visit: Visit, auction_id: UUID, new: NewDispatch) -> Response:
    job = dispatching.ask_for_dispatch(visit.db, visit.caller, auction_id, new)
    visit.hint("job", job.id)
    return visit.redirect(f"/jobs/{job.id}")
