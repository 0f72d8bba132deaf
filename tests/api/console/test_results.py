import base64
import html
import json
import re
from datetime import date

import pytest
from sqlalchemy import event
from sqlalchemy.engine import Engine

from api.console import visits
from solvers.cases import example_case
from solvers.registry import NAMES, mechanism_named
from tests.support.console import page_of, text_of
from tests.support.town import GRID, wants

PICTURES = {
    "hub_auction": "The hub's electricity",
    "double_auction": "Supply and demand",
    "community": "Shares of the gain",
    "exchange": "Supply and demand",
    "network": "Voltages",
    "demand_response": "Reductions by hub",
}


def charts_of(answer):
    found = re.findall(r'card chart">\s*<figcaption>\s*<h2>(.*?)</h2>.*?json">(.*?)</script>', answer.text, re.DOTALL)
    return {html.unescape(title): {t["name"]: t for t in json.loads(data)["traces"]} for title, data in found}


def example(town, name, bidders=4):
    case = example_case(name, date(2025, 3, 30), "Europe/Berlin", 60, bidders)
    market, auction, people = town.open_case(case, role=min(mechanism_named(name).roles))
    return case, market, auction, people


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_operator_sees_everyone_and_a_member_only_itself(town, sign_in, name):
    case, market, auction, people = example(town, name)
    own, *others = people
    operator, member, page = sign_in(), sign_in(own), f"{page_of(auction)}/result"
    town.send_bids(case, auction, people)
    town.clear(auction)
    result = town.operator.get(f"{auction}/result")
    entries = result["participants"]

    whole = operator.get(page)
    assert any(title.startswith(PICTURES[name]) for title in charts_of(whole))
    assert charts_of(whole)["Load before and after"]["After"]["y"] == pytest.approx(result["load_kw"]["after"])
    assert all(check["meaning"] in text_of(whole) for check in result["checks"])
    for who, entry in entries.items():
        assert re.search(rf"{who} (Warning )?{entry['payment']} EUR", text_of(whole))

    mine, payment = member.get(page), entries[own]["payment"]
    told = f"You {'receive' if payment.startswith('-') else 'pay'} {payment.lstrip('-')} EUR"
    assert told in text_of(mine) and told in text_of(operator.get(f"{page}/{people[own].id}"))
    files = "".join(base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', mine.text))
    seen = mine.text + files + member.get(f"{page}.csv").text + member.get(f"{page_of(market)}/trends").text
    assert not any(other in seen or people[other].id in seen for other in others)
    assert not any(title.startswith(PICTURES[name]) for title in charts_of(mine))
    drawn = [[abs(y or 0) for y in trace["y"]] for chart in charts_of(mine).values() for trace in chart.values()]
    schedules = {
        who: [list(map(abs, kwh)) for kwh in e["energy_kwh"].values() if any(kwh)] for who, e in entries.items()
    }
    foreign = [kwh for other in others for kwh in schedules[other] if kwh not in schedules[own]]
    assert foreign and not any(y == pytest.approx(kwh) for y in drawn for kwh in foreign)
    member.get(f"{page}/{people[others[0]].id}", 403)


@pytest.mark.slow
def test_an_auction_without_bids_has_a_result_page(town, sign_in):
    ann = town.person("ann")
    operator, member = sign_in(), sign_in("ann")
    for name in NAMES:
        case = example_case(name, date(2025, 3, 30), "Europe/Berlin", 60, 1)
        # Without a seller, nothing serves a network's fixed loads of heat or relieves its lines.
        case["config"].pop("heat", None)
        for line in case["config"].get("power", {}).get("lines", []):
            line.pop("limit_kw", None)
        market = town.market(name=name, mechanism=name, config=case["config"])
        town.operator.post(f"{market}/members", {"participant_id": ann.id})
        auction = town.auction(market, horizon=case["horizon"])
        page = f"{page_of(auction)}/result"
        assert "has no result" in text_of(operator.get(page, 409))
        assert town.clear(auction)["reason"] is None
        assert "Nobody bid" in text_of(operator.get(page))
        assert "is still billed" in text_of(member.get(page))


def test_curves_follow_the_chosen_slot_and_an_order_says_why_it_did_not_trade(town, sign_in):
    market = town.market(mechanism="exchange", config={})
    auction, page = (auction := town.auction(market)), f"{page_of(auction)}/result"
    for who, side, prices in (("ann", "buy", (0.1, 0.2)), ("bob", "sell", (0.3, 0.4))):
        orders = [{"slot": n, "carrier": "heat", "side": side, "kwh": 2, "price": p} for n, p in enumerate(prices)]
        town.person(who, market).bid(auction, {"orders": orders})
    town.clear(auction)
    operator = sign_in()
    answer = operator.get(page, slot=1, carrier="heat")
    curves = charts_of(answer)["Supply and demand: heat, 07:00\u201308:00"]
    assert {name: trace["y"] for name, trace in curves.items()} == {"Demand": [0.2], "Supply": [0.4]}
    assert "No participant traded" in text_of(answer)
    assert "Slot: is not one of the choices" in text_of(operator.get(page, 422, slot=2))
    assert "every seller asked more than any buyer bid" in text_of(sign_in("ann").get(page))


def test_a_distributed_clearing_shows_its_rounds(town, sign_in):
    market = town.market(config={"devices": [GRID], "distributed": {}})
    auction = town.auction(market)
    town.person("ann", market).bid(auction, wants(1, min_kw=0, max_kw=3, value=[1, 2]))
    town.clear(auction)
    rounds = town.operator.get(f"{auction}/result")["details"]["rounds"]
    traces = charts_of(sign_in().get(f"{page_of(auction)}/result"))["Convergence"]
    assert traces["Movement (dual)"]["x"] == list(range(1, rounds + 1))


def test_payments_are_paged_in_a_fixed_number_of_queries(town, sign_in, monkeypatch):
    monkeypatch.setattr(visits, "ROWS_PER_PAGE", 5)
    market, operator, counts = town.market(), sign_in(), []
    people = [town.person(f"home-{n}", market) for n in range(8)]
    for bidders in (1, 8):
        auction, queries = town.auction(market), []
        for person in people[:bidders]:
            person.bid(auction, wants(1))
        town.clear(auction)
        page, count = f"{page_of(auction)}/result", lambda *_, seen=queries: seen.append(1)
        event.listen(Engine, "before_cursor_execute", count)
        first = operator.get(page)
        event.remove(Engine, "before_cursor_execute", count)
        counts.append(len(queries))
    assert counts[0] == counts[1] > 0
    second = operator.get(html.unescape(re.search(r'rel="next" href="([^"]+)"', first.text)[1]))
    listed = [re.findall(r"home-(\d)", text_of(a)) for a in (first, second, operator.get(page, search="ME-6"))]
    assert listed == [list("01234"), list("567"), ["6"]]


def test_trends_cover_the_chosen_days_on_every_page(town, sign_in, monkeypatch):
    monkeypatch.setattr(visits, "ROWS_PER_PAGE", 1)
    market = town.market()
    ann, page = town.person("ann", market), f"{page_of(market)}/trends"
    member = sign_in("ann")
    assert "No result has been published yet" in text_of(member.get(page))
    for day in (1, 2, 3):
        auction = town.auction(market, delivery_date=f"2025-02-0{day}")
        ann.bid(auction, wants(day, slots=24))
        town.clear(auction)
    answer = member.get(page, **{"from": "2025-02-02"})
    paid = charts_of(answer)["Your payments"]["You paid"]
    assert (paid["x"], paid["y"]) == (["2025-02-02", "2025-02-03"], [12, 18])
    assert "You paid 30.00 EUR" in text_of(answer) and "Next page" in answer.text
    assert 'value="2025-02-09"' in member.get(page, 422, **{"from": "2025-02-09", "to": "2025-02-01"}).text


def test_the_rules_stand_side_by_side_and_nothing_is_posted(town, sign_in):
    case, _, auction, people = example(town, "community", 3)
    operator, page = sign_in(), f"{page_of(auction)}/rules"
    sign_in("home-1").get(page, 403)
    town.send_bids(case, auction, people)
    assert "sealed" in text_of(operator.post(page, status=422))
    town.clear(auction)
    ledger = town.ledger(auction)
    assert 'id="following"' in operator.post(page).text
    town.work()
    answer = operator.get(page)
    payments = charts_of(answer)["Payments"]
    assert list(payments) == ["Nucleolus", "Shapley", "Uniform", "VCG"]
    assert payments["Nucleolus"]["y"] == [float(ledger[f"participant:{who}"]) for who in people]
    assert "Budget Balanced Balanced Balanced Deficit" in text_of(answer) and "That group home-" in text_of(answer)
    assert town.ledger(auction) == ledger
