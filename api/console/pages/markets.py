"""The list of markets, and one market's auctions."""

from datetime import datetime, time, timedelta
from uuid import UUID
from zoneinfo import ZoneInfo

from fastapi import Response

from api.console.visits import Visiting, console_router
from app.lifecycle import opening
from app.lifecycle.opening import NewAuction
from app.markets import markets
from app.markets.markets import MarketView
from app.reports import auctions as auction_rows
from app.reports import markets as market_rows
from solvers.errors import invalid
from solvers.horizon import parse

router = console_router()


@router.get("/markets")
def markets_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        found = market_rows.list_rows(tx, visit.caller, visit.paging)
    return visit.page("markets/markets.html", markets=found)


# Only a UUID matches, which leaves /markets/new to its own page.
@router.get("/markets/{market_id:uuid}")
def market_page(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        found = auction_rows.list_rows(tx, visit.caller, visit.paging, market_id=market_id)
    taken = {one.delivery_date for one in found.items if one.state != "cancelled"}
    gate = _next_gate(market, visit.now)
    ahead = timedelta(market.schedule.days_ahead if market.schedule else 1)
    while gate.date() + ahead in taken:
        gate += timedelta(days=1)
    return visit.page("markets/market.html", market=market, auctions=found, gate=gate, delivery=gate.date() + ahead)


@router.post("/markets/{market_id}/auctions")
def open_auction(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    with form.catching(horizon="delivery_date"):
        with visit.db.transaction() as tx:
            zone = markets.get(tx, visit.caller, market_id).timezone
            day = form.day("delivery_date")
            gate = form.moment("gate_closes_at", zone)
            new = parse(NewAuction, {"delivery_date": day.isoformat(), "gate_closes_at": gate.isoformat()})
            auction = opening.create(tx, visit.caller, market_id, new)
            # Members pay in each auction of a day, so a second one must not come from a double click.
            if form.text("second_for") != str(day) and auction_rows.count_on(tx, visit.caller, market_id, day) > 1:
                form.values["second_for"] = str(day)
                raise invalid("delivery_date", "has an auction already; send this again to open another for that day")
        return visit.redirect(f"/auctions/{auction.id}", "The auction is open for bids.")
    return market_page(market_id, visit)


def _next_gate(market: MarketView, now: datetime) -> datetime:
    """A suggestion on the market's wall clock: the schedule's time of day, or else noon."""
    wall = now.astimezone(ZoneInfo(market.timezone)).replace(tzinfo=None)
    gate = datetime.combine(wall.date(), time.fromisoformat(market.schedule.gate_time if market.schedule else "12:00"))
    return gate if gate > wall + timedelta(hours=1) else gate + timedelta(days=1)
