"""A member's site in a household's words, and for the operator all of a market's sites."""

from contextlib import suppress
from typing import Any, get_args
from uuid import UUID

from fastapi import Response

from api.console.forms import Form
from api.console.visits import Visiting, console_router
from app.accounts import participants
from app.bidding import sites
from app.bidding.sites import NewLevel, NewSite
from app.core.errors import NotFound
from app.markets import markets
from app.metering.member_list import FLAG_COLUMNS, NUMBER_COLUMNS, TIME_COLUMNS
from solvers.horizon import parse
from solvers.sites.models import Facing, Site

router = console_router()
SITE = "/markets/{market_id}/members/{participant_id}/site"


@router.get("/markets/{market_id}/sites")
def sites_page(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        found = sites.list_sites(tx, visit.caller, market_id, visit.paging)
        market = markets.get(tx, visit.caller, market_id)
    return visit.page("sites/all.html", market=market, sites=found)


@router.get(SITE)
def site_page(market_id: UUID, participant_id: UUID, visit: Visiting) -> Response:
    described = None
    with visit.db.reading() as tx:
        person = participants.get(tx, visit.caller, participant_id)
        market = markets.get(tx, visit.caller, market_id)
        with suppress(NotFound):
            described = sites.get(tx, visit.caller, market_id, participant_id)
    site = described.site if described else Site()
    return visit.page(
        "sites/site.html", market=market, person=person, described=described, site=site, facings=get_args(Facing)
    )


@router.post(SITE)
def save_site(market_id: UUID, participant_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        wanted = parse(NewSite, _typed(visit.form))
        with visit.db.transaction() as tx:
            sites.put(tx, visit.caller, market_id, participant_id, wanted)
        bids = "Bids for open auctions follow in a few seconds." if wanted.bid_automatically else "It is not bid for."
        return visit.redirect(
            SITE.format(market_id=market_id, participant_id=participant_id), f"The site is saved. {bids}"
        )
    return site_page(market_id, participant_id, visit)


@router.post(f"{SITE}/battery-level")
def report_level(market_id: UUID, participant_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        level = parse(NewLevel, {"day": form.day("day").isoformat(), "kwh": form.number("kwh")})
        with visit.db.transaction() as tx:
            sites.report_level(tx, visit.caller, market_id, participant_id, level)
        return visit.redirect(SITE.format(market_id=market_id, participant_id=participant_id), "The level is saved.")
    return site_page(market_id, participant_id, visit)


def _typed(form: Form) -> dict[str, Any]:
    fields: dict[str, Any] = {name: form.number(name) for name in NUMBER_COLUMNS}
    fields |= {name: form.text(name) or None for name in (*TIME_COLUMNS, "solar_faces", "mandate")}
    fields |= {name: form.text(name) == "yes" or None for name in FLAG_COLUMNS}
    given = {name: value for name, value in fields.items() if value is not None}
    return given | {"bid_automatically": form.text("bid_automatically") != "no"}
