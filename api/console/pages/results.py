"""An auction's result: the whole for an operator, and for a member its own part with the public figures."""

import math
from typing import Any
from uuid import UUID

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.slices import page_of
from api.console.visits import Visit, Visiting, console_router
from api.routes.auctions import Revision
from app.auctions import auctions, results
from app.auctions.auctions import AuctionDetail, ReversalView
from app.auctions.summary import Summary
from app.bidding import reading
from app.billing import settlement_views
from app.billing.member_days import MemberDayView
from app.core.errors import NotFound
from app.reports.result_files import as_csv
from solvers.explain.charts import NOISE, Chart, before_and_after, drawable, over_horizon
from solvers.fields import CARRIERS
from solvers.horizon import parse
from solvers.money import format_minor, minor_digits
from solvers.registry import mechanism_named
from solvers.result import Entry, Result

router = console_router()


@router.get("/auctions/{auction_id}/result.csv")
def result_file(auction_id: UUID, visit: Visiting, revision: Revision = None) -> Response:
    with visit.db.reading() as tx:
        return visit.download(as_csv(tx, visit.caller, auction_id, revision))


@router.get("/auctions/{auction_id}/result")
def result_page(auction_id: UUID, visit: Visiting, revision: Revision = None) -> Response:
    if not visit.caller.is_operator:
        return entry_page(auction_id, visit.caller.id, visit, revision)
    with visit.db.reading() as tx:
        auction = _as_cleared(tx, visit, auction_id, revision)
        result, summary = results.overview(tx, visit.caller, auction_id, revision)
        entries = results.list_entries(tx, visit.caller, auction_id, visit.paging, visit.form.text("search"), revision)
    listed = {row.name: row.entry for row in entries.items}
    result = result.model_copy(update={"horizon": auction.horizon, "participants": listed})
    mechanism = mechanism_named(auction.mechanism)
    config = parse(mechanism.config, auction.config, auction.horizon)
    return visit.page(
        "results/operator.html",
        **_whole_market(auction, result, summary),
        entries=entries,
        carriers=[carrier for carrier in CARRIERS if summary.energy_kwh.get(carrier)],
        pictures=mechanism.display.pictures(config, result, visit.form.values),
    )


@router.get("/auctions/{auction_id}/result/{participant_id}")
def entry_page(auction_id: UUID, participant_id: UUID, visit: Visiting, revision: Revision = None) -> Response:
    with visit.db.reading() as tx:
        auction = _as_cleared(tx, visit, auction_id, revision)
        found = reading.entry_and_bid(tx, visit.caller, auction_id, participant_id, revision)
        result, summary = results.overview(tx, visit.caller, auction_id, revision)
        is_billed = (found or not visit.caller.is_operator) and not _reversal_of(auction)
        settled = _settled_day(tx, visit, auction, participant_id) if is_billed else None
    if found is None and visit.caller.is_operator:
        raise NotFound("this participant took no part in the auction")
    result = result.model_copy(update={"horizon": auction.horizon})
    own = _own_part(visit, auction, result, *found) if found else {"own": None}
    return visit.page("results/member.html", **_whole_market(auction, result, summary), **own, settled=settled)


def _as_cleared(tx: Session, visit: Visit, auction_id: UUID, revision: int | None) -> AuctionDetail:
    """With the config and the revision of the result that is asked for."""
    auction = auctions.get(tx, visit.caller, auction_id)
    if revision is None:
        return auction
    config = results.cleared_config(tx, auction_id, results.published_revision(tx, visit.caller, auction_id, revision))
    return auction.model_copy(update={"config": config, "case_revision": revision})


def _reversal_of(auction: AuctionDetail) -> ReversalView | None:
    return next((one for one in auction.reversals if one.case_revision == auction.case_revision), None)


def _settled_day(tx: Session, visit: Visit, auction: AuctionDetail, participant_id: UUID) -> MemberDayView | None:
    day = auction.delivery_date
    days = settlement_views.get(tx, visit.caller, auction.market_id, participant_id, day, day).days
    return days[0] if days else None


def _whole_market(auction: AuctionDetail, result: Result, summary: Summary) -> dict[str, Any]:
    display = mechanism_named(auction.mechanism).display
    digits = minor_digits(result.currency)
    load = result.load_kw
    horizon = result.horizon
    prices = {str(carrier): series for carrier, series in result.prices.items()}
    note = (
        f"{display.price_note} A gap means no price." if any(None in p for p in prices.values()) else display.price_note
    )
    charts = [over_horizon("Prices", horizon, f"{result.currency}/kWh", prices, note)]
    if any(load.before) or any(load.after):
        charts.insert(0, before_and_after("Load before and after", horizon, load.before, load.after, display.load_note))
    return {
        "auction": auction,
        "reversal": _reversal_of(auction),
        "query": f"?revision={auction.case_revision}" if _reversal_of(auction) else "",
        "result": result,
        "summary": summary,
        "digits": digits,
        "paid_in": format_minor(summary.paid_in_minor, digits),
        "paid_out": format_minor(summary.paid_out_minor, digits),
        "market_charts": drawable(charts),
        "figures": display.figures(result),
        "rule": display.rules.get(display.applied_rule(result) or ""),
        "gain": gain(result.details) if (gain := mechanism_named(auction.mechanism).gain) else None,
    }


def _own_part(
    visit: Visit, auction: AuctionDetail, result: Result, own: results.NamedEntry, bid: dict[str, Any]
) -> dict[str, Any]:
    mechanism = mechanism_named(auction.mechanism)
    horizon = auction.horizon
    config = parse(mechanism.config, auction.config, horizon)
    account = mechanism.display.account(
        config, result, own.entry, parse(mechanism.bid, bid or mechanism.no_bid, horizon)
    )
    giving = "given up" if mechanism.awards_reductions else "given"
    totals = [
        (f"{carrier.capitalize()} {way}", kwh)
        for carrier, series in own.entry.energy_kwh.items()
        for way, sign in (("taken", 1), (giving, -1))
        if (kwh := math.fsum(max(sign * kwh, 0) for kwh in series)) > NOISE
    ]
    allocation = [_allocation(result, own.entry)] if totals and not mechanism.awards_reductions else []
    return {
        "own": own,
        "account": account,
        "totals": totals,
        "own_charts": [*allocation, *account.charts],
        "orders": page_of(range(account.orders.count), visit.paging) if account.orders else None,
    }


def _allocation(result: Result, entry: Entry) -> Chart:
    series = {str(carrier): kwh for carrier, kwh in entry.energy_kwh.items() if any(kwh)}
    gives = any(min(kwh) < -NOISE for kwh in series.values())
    note = "Above zero you take energy, and below zero you give it." if gives else "What you take in each slot."
    return over_horizon("Your allocation", result.horizon, "kWh", series, note)
