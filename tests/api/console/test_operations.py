"""Running a market day by day, as an operator and as a member."""

import html
import re
from datetime import date

import pytest

from app.markets.tables import Market
from app.operations import heartbeats
from solvers.horizon import day_horizon
from solvers.registry import mechanism_named
from tests.support.console import page_of, text_of
from tests.support.town import GRID, wants


@pytest.fixture
def market(town):
    return town.market()


def test_an_empty_console_says_how_to_begin(town, sign_in):
    town.person("ann")
    assert "What do you run?" in text_of(sign_in().get("/"))
    assert "not in a market yet" in text_of(sign_in("ann").get("/"))


def test_the_overview_tells_a_silent_worker_from_a_live_one(db, clock, sign_in):
    operator = sign_in()
    with db.transaction() as tx:
        heartbeats.beat(tx, "worker")
    shown = text_of(operator.get("/"))
    assert "No worker" not in shown and "No scheduler is running" in shown
    clock.advance(minutes=5)
    shown = text_of(operator.get("/"))
    assert "No worker is running" in shown and "Silent 5 min ago" in text_of(operator.get("/installation"))


@pytest.mark.slow
def test_a_day_from_opening_to_the_result(town, market, sign_in):
    ann, _ = town.person("ann", market, role="hub_operator"), town.person("<b>bob", market)
    operator, member = sign_in(), sign_in("ann")
    assert 'value="2025-01-10T12:00"' in operator.get(page_of(market)).text
    typed = {"delivery_date": "2025-01-11", "gate_closes_at": "2025-01-10T12:30"}
    page = operator.post(f"{page_of(market)}/auctions", typed).url.path
    assert town.operator.get(f"/v1{page}")["gate_closes_at"] == "2025-01-10T11:30:00Z"
    assert "in 2 h 30 min Fri 10 Jan 2025, 12:30 CET No bid yet Place a bid" in text_of(member.get("/"))

    receipt = ann.bid(f"/v1{page}", wants(2, slots=24))
    assert "Bid is in" in text_of(member.get("/"))
    assert receipt["sha256"] in member.get(page).text
    watched = operator.get(page)
    assert "Bids in 1 of 2" in text_of(watched)
    assert receipt["sha256"] not in watched.text and "<b>bob" not in watched.text
    missing = text_of(operator.get(page, show="missing"))
    assert "<b>bob No bid" in missing and "ann Bid" not in missing
    assert "bob" not in text_of(operator.get(page, search="AN")) + text_of(member.get(page))

    assert "Waiting for a worker" in text_of(operator.post(f"{page}/close"))
    assert "Closed 1" in text_of(operator.get("/"))
    assert "Waiting for a result" in text_of(member.get("/"))
    town.work()
    assert "Paid by members 12.00 EUR" in text_of(operator.get(page))
    welfare = town.operator.get(f"/v1{page}/result")["welfare"]
    assert f"Hub Energy hub auction {welfare:.2f} EUR" in text_of(operator.get("/"))
    assert f"1 12.00 EUR Welfare {welfare:.2f} EUR" in text_of(operator.get("/auctions"))
    for path in ("/", "/auctions", page_of(market), page):
        assert "You pay 12.00 EUR" in text_of(member.get(path))
    assert "Carry out your award" not in member.get(page).text
    assert "12.00" not in text_of(sign_in("<b>bob").get("/"))


def test_a_second_auction_for_a_day_is_opened_only_when_asked_twice(town, market, sign_in):
    operator, path = sign_in(), f"{page_of(market)}/auctions"
    typed = {"delivery_date": "2025-01-11", "gate_closes_at": "2025-01-10T12:30"}
    operator.post(path, typed)
    assert 'name="second_for" value="2025-01-11"' in operator.post(path, typed, 422).text
    assert len(town.operator.get(f"{market}/auctions")["items"]) == 1
    operator.post(path, typed | {"second_for": "2025-01-11"})
    assert len(town.operator.get(f"{market}/auctions")["items"]) == 2


def test_the_gate_moves_on_the_markets_clock_and_a_slip_is_kept(town, market, sign_in, clock):
    auction, operator = town.auction(market), sign_in()
    page = page_of(auction)
    refused = operator.post(f"{page}/gate", {"gate_closes_at": "2025-01-09T10:00"}, 422)
    assert "Is in the past" in text_of(refused) and 'value="2025-01-09T10:00"' in refused.text
    operator.post(f"{page}/gate", {"gate_closes_at": "2025-01-10T15:00"})
    assert town.operator.get(auction)["gate_closes_at"] == "2025-01-10T14:00:00Z"
    clock.advance(hours=5)
    assert "Due" in text_of(operator.get("/")) and "idding has closed" in text_of(operator.get(page))


def test_a_failed_auction_is_mended_by_leaving_a_bid_out(town, market, sign_in):
    ann, bob, auction = town.person("ann", market), town.person("bob", market), town.auction(market)
    operator, member, page = sign_in(), sign_in("bob"), page_of(auction)
    ann.bid(auction, wants(15))
    bob.bid(auction, wants(15))
    reason = town.clear(auction)["reason"]
    assert reason[1:60] in text_of(operator.get("/")) and reason[1:] in text_of(operator.get(page))
    assert reason[1:] not in text_of(member.get(page))
    town.operator.call("DELETE", f"{market}/members/{ann.id}")

    assert "field-reason-error" in operator.post(f"{page}/exclusions", {"participant_id": ann.id}, 422).text
    assert "ann Left out slip" in text_of(
        operator.post(f"{page}/exclusions", {"participant_id": ann.id, "reason": "slip"})
    )
    assert "ann Bid is in" in text_of(operator.post(f"{page}/exclusions/{ann.id}/readmit"))
    operator.post(f"{page}/exclusions", {"participant_id": bob.id, "reason": "too large"})
    operator.post(f"{page}/retry")
    assert town.settled(auction)["state"] == "published"
    assert "participant:bob" not in town.ledger(auction)
    assert "left your bid out: too large" in text_of(member.get(page))
    assert "only one that is failed" in text_of(operator.post(f"{page}/retry", status=422))


def test_members_read_why_an_auction_was_cancelled(town, market, sign_in):
    town.person("ann", market)
    page = page_of(town.auction(market))
    sign_in().post(f"{page}/cancel", {"cancel_reason": "grid works"})
    shown = text_of(sign_in("ann").get(page))
    assert "reason: grid works" in shown and "Place a bid" not in shown


def test_a_member_sees_where_its_standing_bid_stands(town, market, sign_in):
    ann, member = town.person("ann", market), sign_in("ann")
    ann.call("PUT", f"{market}/standing-bid", wants(2, slots=24))
    auction = town.auction(market, delivery_date="2025-01-15")
    assert "Standing bid will be entered" in text_of(member.get("/"))
    town.work()
    assert "Standing bid is in" in text_of(member.get("/"))
    ann.call("DELETE", f"{auction}/bid")
    assert "Withdrawn" in text_of(member.get("/"))
    town.operator.call("PATCH", f"{market}/members/{ann.id}", {"max_kw": 1})
    other = town.auction(market, delivery_date="2025-01-16")
    town.work()
    assert "Standing bid did not fit" in text_of(member.get(page_of(other)))


def test_an_awarded_reduction_leads_to_the_hub_tools(town, sign_in):
    horizon = day_horizon(date(2025, 1, 15), "Europe/Berlin", 60)
    example = mechanism_named("demand_response").example(horizon, 3, 1)
    case = {"mechanism": "demand_response", "currency": "EUR", "horizon": horizon.document(), **example}
    _, auction, people = town.open_case(case, role="hub_operator")
    town.send_bids(case, auction, people)
    member = sign_in(next(iter(people)))
    assert "Carry out your award" not in member.get(page_of(auction)).text
    town.clear(auction)
    assert "Carry out your award" in member.get(page_of(auction)).text


def test_a_stuck_schedule_is_on_the_overview(town, sign_in, db):
    town.market(schedule={"gate_time": "12:00"}, config={"devices": [GRID]})
    operator = sign_in()
    assert "is stuck" not in text_of(operator.get("/"))
    with db.transaction() as tx:
        tx.query(Market).one().schedule_problem = "the auction for 2025-01-11 cannot open"
    assert "The schedule of Hub is stuck: the auction for 2025-01-11" in text_of(operator.get("/"))


def test_lists_are_paged(town, market, sign_in, monkeypatch):
    monkeypatch.setattr("api.console.visits.ROWS_PER_PAGE", 2)
    for day, name in enumerate(("ann", "bob", "cyd"), 11):
        town.person(name, market)
        auction = town.auction(market, delivery_date=f"2025-01-{day}")
    operator = sign_in()
    for path, last in ((page_of(market), "Sat 11 Jan"), ("/auctions", "Sat 11 Jan"), (page_of(auction), "cyd")):
        first = operator.get(path)
        second = operator.get(html.unescape(re.search(r'rel="next" href="([^"]+)"', first.text)[1]))
        assert last not in text_of(first) and last in text_of(second)


def test_only_an_operator_acts_and_only_members_look(town, market, sign_in):
    ann, auction = town.person("ann", market), town.auction(market)
    town.person("stranger")
    member, stranger, page = sign_in("ann"), sign_in("stranger"), page_of(auction)
    typed = {
        "gate_closes_at": "2025-01-12T10:00",
        "delivery_date": "2025-01-13",
        "participant_id": ann.id,
        "reason": "x",
    }
    for action in ("gate", "close", "retry", "cancel", "exclusions", f"exclusions/{ann.id}/readmit"):
        member.post(f"{page}/{action}", typed, 403)
    member.post(f"{page_of(market)}/auctions", typed, 403)
    assert "Hub" in text_of(member.get("/markets"))
    for path in (page, page_of(market)):
        stranger.get(path, 403)
    assert "Hub" not in text_of(stranger.get("/markets")) + text_of(stranger.get("/auctions"))
