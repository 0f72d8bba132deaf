"""A hub operator's tools: the way in, and bid advice."""

from typing import Any
from uuid import UUID

from fastapi import Response
from pydantic import Field

from api.console.documents.editor import Editor
from api.console.visits import Visit, Visiting, console_router
from app.auctions import auctions
from app.auctions.auctions import AuctionDetail
from app.bidding import bids
from app.core.views import Paging
from app.studies import fleets, jobs, requests
from solvers.advice.request import Hub, Scenario, is_advisable
from solvers.cases import NamedBid, parse_bid, parse_terms
from solvers.fields import Model, Name
from solvers.network.models import NetworkBid
from solvers.registry import mechanism_named

router = console_router()
LATEST_AUCTIONS = 200
LATEST_AWARDS = 7


class Rival(NetworkBid):
    participant: Name


class OwnPart(Model):
    hub: Hub
    bids: list[Rival] = Field([])
    """Your own estimate of what the others will bid. Their real bids are sealed, and are never used."""
    scenarios: list[Scenario] = Field([])
    """Other ways in which the day's prices may turn out. The advice then gives an expected profit too."""


@router.get("/tools")
def tools_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        fleet = fleets.summary(tx, visit.caller)
        latest = auctions.list_auctions(tx, visit.caller, None, None, Paging(LATEST_AUCTIONS)).items
        own_jobs = jobs.list_jobs(tx, visit.caller, visit.paging)
    reductions = [auction for auction in latest if mechanism_named(auction.mechanism).awards_reductions]
    return visit.page(
        "tools/tools.html",
        fleet=fleet,
        jobs=own_jobs,
        to_advise=[auction for auction in latest if auction.state == "open" and is_advisable(auction.mechanism)],
        to_bid=[auction for auction in reductions if auction.state == "open"],
        to_dispatch=[auction for auction in reductions if auction.state == "published"][:LATEST_AWARDS],
    )


@router.get("/auctions/{auction_id}/advice")
def advice_form(auction_id: UUID, visit: Visiting) -> Response:
    auction, editor = _editor(visit, auction_id)
    with visit.db.reading() as tx:
        editor.fill(requests.last_asked(tx, visit.caller) or {"hub": {"devices": []}})
    return visit.page("tools/advice.html", auction=auction, request=editor.view())


@router.post("/auctions/{auction_id}/advice")
def ask_for_advice(auction_id: UUID, visit: Visiting) -> Response:
    auction, editor = _editor(visit, auction_id)
    with visit.form.catching():
        if not editor.edited():
            request = requests.request_for(auction, visit.caller, editor.read())
            job = requests.advise(visit.db, visit.caller, request, auction.id)
            visit.hint("job", job.id)
            return visit.redirect(f"/jobs/{job.id}")
    return visit.page("tools/advice.html", auction=auction, request=editor.view())


@router.api_route("/tools/advice/{job_id}/send", methods=["GET", "POST"])
def send_advised_bid(job_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        auction_id, bid = requests.advised_bid(tx, visit.caller, job_id)
    return review_and_send(visit, auction_id, bid, "The advised bid")


def review_and_send(visit: Visit, auction_id: UUID, bid: dict[str, Any], title: str) -> Response:
    with visit.db.reading() as tx:
        auction = auctions.get(tx, visit.caller, auction_id)
    mechanism = mechanism_named(auction.mechanism)
    charts = []
    with visit.form.catching():
        terms = parse_terms(mechanism, auction.currency, auction.horizon, auction.config)
        charts = mechanism.bid_charts(terms, parse_bid(mechanism, terms, bid))
        if visit.request.method == "POST":
            receipt = bids.submit(visit.db, visit.caller, auction_id, bid)
            notes = "".join(f" Note that {warning}." for warning in receipt.warnings)
            return visit.redirect(f"/auctions/{auction_id}", f"Your bid is in, as version {receipt.version}.{notes}")
    return visit.page("tools/send.html", auction=auction, title=title, figures=charts)


def _editor(visit: Visit, auction_id: UUID) -> tuple[AuctionDetail, Editor]:
    with visit.db.reading() as tx:
        auction = requests.advisable_auction(tx, visit.caller, auction_id)
    buses, nodes = (
        [(node["name"], node["name"]) for node in auction.config.get(network, {}).get(key, [])]
        for network, key in (("power", "buses"), ("heat", "nodes"))
    )
    options = {
        "bus": [("", "None"), *buses],
        "heat_node": [("", "None"), *nodes],
        "node": list(dict(buses + nodes).items()),
    }
    return auction, Editor(OwnPart, visit.form, "", auction.currency, auction.horizon, {NamedBid: Rival}, options)
