import csv
from datetime import date, datetime, timedelta
from decimal import Decimal

from solvers.advice.example import example_request
from solvers.dispatch.example import example_fleet
from solvers.horizon import Horizon, day_horizon
from tests.support.console import text_of

EVENING = Horizon(start=day_horizon(date(2025, 1, 15), "UTC", 60).slot_start(16), slot_minutes=60, slots=2)


def test_advice_is_followed_cancelled_and_read_by_its_owner_alone(town, sign_in):
    hub, request = town.person("hub", role="hub_operator"), example_request(EVENING, 0)
    owner = sign_in("hub")
    dropped, page = (f"/jobs/{hub.post('/v1/advice', request)['id']}" for _ in range(2))
    assert 'id="following"' in owner.get(page).text
    assert "was cancelled" in text_of(owner.post(f"{dropped}/cancel"))
    town.work()
    advice, answer = hub.get(f"/v1{page}")["answer"], owner.get(page)
    assert f"Promised profit {advice['profit']:.2f} EUR" in text_of(answer)
    assert "Prices in the bid" in answer.text and f"/tools/advice/{page.removeprefix('/jobs/')}/send" in answer.text
    assert "done already" in text_of(owner.post(f"{page}/cancel", status=422))
    owner.get(f"{page}/plans.csv", 404)
    sign_in().get(page, 404)


def test_a_dispatch_gives_its_plans_in_local_time(town, sign_in):
    config = {"price_slope": -0.002, "price_per_load": 0.002, "forecast_kwh": 40}
    market = town.market(mechanism="demand_response", slot_minutes=15, config=config)
    hub = town.person("hub", market, role="hub_operator")
    owner, start = sign_in("hub"), datetime.fromisoformat("2025-07-15T18:00:00+02:00")
    auction = town.auction(market, horizon={"start": start.isoformat(), "slot_minutes": 15, "slots": 4})
    hub.call("PUT", "/v1/fleet", example_fleet(6))
    hub.bid(auction, hub.get(f"{auction}/fleet-bid"))
    town.clear(auction)
    page = f"/jobs/{hub.post(f'{auction}/dispatch')['id']}"
    town.work()
    plan, text = hub.get(f"/v1{page}")["answer"], text_of(owner.get(page))
    assert "Award against dispatch" in text and f"Compensation {plan['total_compensation']} EUR" in text

    runs = list(csv.DictReader(owner.get(f"{page}/plans.csv").content.decode("utf-8-sig").splitlines()))
    first, _ = plan["plans"][runs[0]["household"]][runs[0]["appliance"]][0]
    assert runs[0]["on_from"] == (start + timedelta(minutes=first * plan["step_minutes"])).isoformat()
    owed = csv.DictReader(owner.get(f"{page}/compensation.csv").text.splitlines())
    assert sum(Decimal(row["compensation"]) for row in owed) == Decimal(plan["total_compensation"])
