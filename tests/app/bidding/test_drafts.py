from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.bidding.load_profile import usual_day
from tests.support.town import GRID

BERLIN = ZoneInfo("Europe/Berlin")
TERMS = {"flexibility": 0.25, "value": 0.4}
HEAD = "time,carrier,side,kwh,price\n"


def load(first=datetime(2024, 12, 23, tzinfo=BERLIN), days=14):
    """1 kW on weekdays and 8 at weekends, doubled from 02:00 to 03:00."""
    starts = [first.astimezone(UTC) + timedelta(hours=n) for n in range(24 * days)]
    walls = {start: start.astimezone(BERLIN) for start in starts}
    return {start: (8.0 if wall.weekday() > 4 else 1.0) * (1 + (wall.hour == 2)) for start, wall in walls.items()}


def history(**span):
    return "start,power (kW)\n" + "\n".join(f"{start.isoformat()},{kw}" for start, kw in load(**span).items())


def draft(user, where, kind, text, status=200, **params):
    answer = user.send("POST", f"{where}/drafts/{kind}", files={"file": text.encode()}, params=params)
    assert answer.status_code == status, answer.text
    return answer.json() if status == 200 else answer.json()["detail"]


def test_a_history_gives_a_hub_bid_from_like_days_that_is_not_sent(town):
    market = town.market()
    ann, auction = town.person("ann", market), town.auction(market, delivery_date="2025-01-15")
    made = draft(ann, auction, "load", history(), **TERMS)
    bounds = {"min_kw": [0.75, 0.75, 1.5] + [0.75] * 21, "max_kw": [1.25, 1.25, 2.5] + [1.25] * 21}
    assert made["bid"] == {"demands": {"electricity": {"value": 0.4, "total_kwh": 25, **bounds}}}
    assert (len(made["days_used"]), made["days_used"][-1], made["warnings"]) == (8, "2025-01-03", [])
    ann.refused(404, "GET", f"{auction}/bid")
    assert ann.bid(auction, made["bid"])["version"] == 1
    any_day = draft(ann, market, "load", history(), **TERMS)
    assert any_day["usual_kw"] == [3, 3, 6] + [3] * 21
    ann.call("PUT", f"{market}/standing-bid", any_day["bid"])
    assert "heat" in draft(ann, auction, "load", history(), 422, carrier="heat", **TERMS)
    assert "flexibility" in draft(ann, auction, "load", history(), 422, flexibility=20, value=1)
    assert "no bid for this kind" in draft(ann, auction, "orders", HEAD, 409)
    for stranger in (town.operator, town.person("bob"), town.person("mill", market, role="producer")):
        draft(stranger, auction, "load", history(), 403, **TERMS)


def test_a_community_bid_follows_the_clock_on_a_25_hour_sunday(town):
    market = town.market(mechanism="community", config={"exchange_kw": {"electricity": 5}, "connections": [GRID]})
    ann, auction = town.person("ann", market), town.auction(market, delivery_date="2025-10-26")
    made = draft(ann, auction, "load", history(), **TERMS)
    firm, flexible = made["bid"]["devices"]
    assert (firm["demand_kw"], "value" in firm) == ([6, 6, 12, 12] + [6] * 21, False)
    assert (flexible["demand_kw"], flexible["value"]) == ([2, 2, 4, 4] + [2] * 21, 0.4)
    assert "clock changes" in made["method"][-1] and "294 days" in made["warnings"][0]
    ann.bid(auction, made["bid"])


def test_days_with_a_gap_or_a_clock_change_are_left_out_and_never_count_as_zero():
    kw = load(datetime(2025, 3, 22, tzinfo=BERLIN), days=10)
    del kw[datetime(2025, 3, 29, 12, tzinfo=UTC)]
    profile = usual_day(kw, "Europe/Berlin", 60, date(2025, 4, 5), False, None)
    assert profile.days == [date(2025, 3, 22), date(2025, 3, 23)] and profile.kw.tolist() == [8, 8, 16] + [8] * 21
    assert "2025-03-30" in profile.method[-1]
    with pytest.raises(ValueError, match="no 24-hour day"):
        usual_day(dict(list(kw.items())[:23]), "Europe/Berlin", 60, date(2025, 4, 5), False, None)
    exports = {start: -one for start, one in load(days=2).items()}
    profile = usual_day(exports, "Europe/Berlin", 60, date(2024, 12, 22), False, 1)
    assert (len(profile.warnings), profile.days, profile.kw.max()) == (3, [date(2024, 12, 23)], 0)


def test_an_order_table_goes_by_the_wall_clock(town):
    market = town.market(mechanism="exchange", config={})
    ann = town.person("ann", market)
    text = (
        "My orders\n\nTime;Carrier;Side;kWh;Price (EUR/kWh);Note\n2:00;Heat;BUY;1,5;0,08;x\n7:00 PM;power;sell;2;0,3\n"
    )
    made = draft(ann, market, "orders", text)
    assert made["bid"]["orders"] == [
        {"slot": 2, "carrier": "heat", "side": "buy", "kwh": 1.5, "price": 0.08},
        {"slot": 19, "carrier": "electricity", "side": "sell", "kwh": 2, "price": 0.3},
    ]
    assert "Note" in made["warnings"][0]
    for day, slots, word in (("2025-03-30", [18], "skips"), ("2025-10-26", [2, 3, 20], "more than once")):
        auction = town.auction(market, delivery_date=day)
        made = draft(ann, auction, "orders", text)
        assert [order["slot"] for order in made["bid"]["orders"]] == slots
        assert made["warnings"][0].startswith("Line 4: ") and word in made["warnings"][0]
        ann.bid(auction, made["bid"])


def test_a_faulty_order_is_named_by_its_line(town):
    market = town.market(mechanism="exchange", config={"max_price": 1})
    mill, auction = town.person("mill", market, role="producer"), town.auction(market)
    faults = {
        "07:30,heat,sell,1,0.1": "line 3, time: no slot starts at 07:30",
        "7,heat,sell,1,0.1": "line 3, time: '7' is no time",
        "06:00-08:00,heat,sell,1,0.1": "line 3, time: must span one slot",
        "07:00,steam,sell,1,0.1": "line 3, carrier: 'steam'",
        "07:00,heat,sell,,0.1": "line 3, kwh: is empty",
        "07:00,heat,sell,-1,0.1": "line 3, kwh: must be greater",
        "07:00,heat,sell,1,80": "line 3, price: is above",
        "07:00,heat,buy,1,0.1": "line 3, side: a producer",
    }
    for line, cause in faults.items():
        assert cause in draft(mill, auction, "orders", f"{HEAD}06:00-07:00,heat,sell,1,0.1\n{line}", 422)
    order = "06:00,heat,sell,1,0.1"
    assert "line 2, date" in draft(mill, auction, "orders", f"date,{HEAD}2025-01-16,{order}", 422)
    assert "day or the month" in draft(mill, auction, "orders", f"date,{HEAD}01/02/2025,{order}", 422)
    for day in ("15.01.2025", "1/15/2025", "2025-01-15T00:00:00"):
        assert draft(mill, auction, "orders", f"date,{HEAD}{day},{order}")["bid"]["orders"][0]["slot"] == 0
    assert "line 2, slot" in draft(mill, auction, "orders", f"slot,{HEAD}1,{order}", 422)
    assert "headed price" in draft(mill, auction, "orders", HEAD.replace("price", "price (EUR/MWh)") + order, 422)


def test_a_table_of_bundles(town):
    market = town.market(mechanism="double_auction", config={"lot_kwh": 1})
    ann, auction = town.person("ann", market), town.auction(market)
    head = "slot,electricity,heat,price,lots\n"
    made = draft(ann, auction, "orders", f"{head}0,take,-1,0.2,3\n1,,give,0.1,1")
    assert made["bid"]["orders"] == [
        {"slot": 0, "electricity": 1, "heat": -1, "price": 0.2, "lots": 3},
        {"slot": 1, "heat": -1, "price": 0.1, "lots": 1},
    ]
    assert made["warnings"][0].startswith("Line 3: offers to pay")
    assert "line 2, lots" in draft(ann, auction, "orders", f"{head}0,1,0,0.2,1.5", 422)
    assert "line 2: the bundle is empty" in draft(ann, auction, "orders", f"{head}0,0,0,0.2,1", 422)
