import csv
import io
import json
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import httpx
import numpy as np
import pytest

import hubmarket
from app.studies import replay, replay_report
from app.studies.replay_options import ReplayFiles, ReplayOptions
from hubmarket.demo.serving import serving
from solvers.horizon import day_horizon
from solvers.replay import market
from solvers.replay import replay as replaying
from solvers.replay.example import example_files
from solvers.sites.history import USUAL_METHOD
from tests.shared import shared_path
from tests.support.console import text_of
from tests.support.street import CONFIG, MONDAY, THREE_HOMES, TUESDAY, Street, day_file
from tests.support.town import Town

TERMS = {"currency": "EUR", "timezone": "Europe/Berlin", "export_price": 0.1}
FLAT = TERMS | {"import_price": 0.3}


def replayed(meters, members=THREE_HOMES, prices=None, **options):
    return hubmarket.replay(members.encode(), meters, prices, **(TERMS if prices else FLAT) | options)


def example(first_day=date(2025, 3, 20), members=4, days=14, slot_minutes=60):
    files = example_files(day_horizon(first_day, "Europe/Berlin", slot_minutes), members, 0, days)
    return ReplayFiles(*(text.encode() for text in files.values()))


def test_every_way_by_hand():
    answer = replayed(day_file(days=3, A=2, B=1, C=-1), first_day="2025-01-08")
    assert {name: way.cost for name, way in answer.ways.items()} == {
        "alone": "19.20",
        "fixed": "16.00",
        "vcg": "14.40",
        **dict.fromkeys(["pro_rata", "optimal", "uniform", "nucleolus", "shapley"], "14.40"),
    }
    uniform = answer.ways["uniform"]
    assert (uniform.members["cem"].saved, uniform.losers, uniform.share_of_limit) == ("4.80", [], 1)
    assert (uniform.self_sufficiency, uniform.peak_kw, answer.ways["alone"].peak_kw) == (pytest.approx(1 / 3), 2, 3)
    assert answer.perfect_foresight.cost == "14.40" and "equal" in answer.assumptions[0]


def test_alone_a_battery_stores_its_own_surplus_and_keeps_it_overnight():
    members = "name,metering_point,battery_kwh,battery_kw\nann,MP-A,10,10"
    answer = replayed(day_file(days=2, A=[0] * 23 + [-4, 5] + [0] * 23), members, first_day=MONDAY, ways=["alone"])
    assert answer.cost_alone == answer.perfect_foresight.cost == f"{(5 - 4 * 0.95**2) * 0.3:.2f}"


def test_gaps_are_reported_and_filled_alike_in_every_way():
    answer = replayed(
        day_file(days=3, A=[1] * 60 + [None] * 12, B=1), first_day="2025-01-08", ways=["alone", "uniform"]
    )
    assert [(gap.member, gap.slots) for gap in answer.gaps] == [("ann", 12), ("cem", 24)]
    assert [way.members["ann"].cost for way in answer.ways.values()] == ["7.20", "7.20"]
    assert "without a history" in answer.ways["uniform"].warnings[0]


def test_a_member_counts_only_on_its_own_days():
    members = f"name,metering_point,from,to\nann,MP-A,,{MONDAY}\nbob,MP-A,{TUESDAY},"
    answer = replayed(day_file(days=3, A=1), members, first_day=MONDAY, ways=["pro_rata", "uniform"])
    for way in answer.ways.values():
        assert {name: own.cost for name, own in way.members.items()} == {"ann": "7.20", "bob": "14.40"}
    assert answer.gaps == []


def test_export_that_pays_more_than_import_makes_no_phantom_money():
    answer = replayed(
        day_file(days=3, A=2, B=1, C=-1), first_day="2025-01-08", import_price=0.05, ways=["alone", "uniform"]
    )
    assert answer.ways["uniform"].cost == answer.cost_alone == answer.perfect_foresight.cost == "1.20"


@pytest.mark.parametrize(
    ("options", "field", "cause"),
    [
        ({"last_day": "2025-02-01"}, "last_day", "outside the meter file"),
        ({"first_day": TUESDAY, "last_day": MONDAY}, "last_day", "before the first"),
        ({"ways": ["cheapest"]}, "ways[0]", "alone"),
        ({"import_price": None}, "prices", "either"),
        ({"members": "name,metering_point\nann,MP-A"}, "column 4 ('MP-B taken (kWh)')", "in the meter file"),
        ({"members": "name,battery_kwh\nann,-1"}, "line 2, battery_kwh", "in the member list"),
        (
            {"prices": b"start,EUR/kWh\n2025-01-07T00:00+01:00,1\n2025-01-07T01:00+01:00,1"},
            "prices",
            "2025-01-07 02:00",
        ),
        ({"prices": b"start,USD/kWh\n2025-01-07T00:00+01:00,1\n2025-01-07T01:00+01:00,1"}, "currency", "USD"),
    ],
)
def test_bad_input_is_named(options, field, cause):
    with pytest.raises(hubmarket.InvalidInput) as refused:
        replayed(day_file(days=2, A=1, B=1), **options)
    assert cause in {one.field: one.cause for one in refused.value.problems}[field]


def test_changing_later_readings_changes_no_earlier_bid():
    files = example()
    head, *rows = files.meters.decode().splitlines()
    doubled = [",".join([row[:22], *(f"{2 * float(cell):.3f}" for cell in row.split(",")[1:])]) for row in rows]
    changed = "\n".join([head, *rows[: 9 * 24], *doubled[9 * 24 :]]).encode()

    def cases(meters):
        period, _, _ = replay.period_of(ReplayFiles(files.members, meters, files.prices), ReplayOptions(**TERMS))
        return {str(day.date): market.case_of(period, day, np.zeros(4), USUAL_METHOD) for day in period.days}

    before, after = cases(files.meters), cases(changed)
    # The first changed day is 29 March, whose readings come after the gate for the 30th.
    assert [day for day in before if before[day] == after[day]] == [
        "2025-03-27",
        "2025-03-28",
        "2025-03-29",
        "2025-03-30",
    ]


def negative_at_night(prices):
    rows = (f"{row[:22]},-0.05" if row[11:13] == "23" else row for row in prices.decode().splitlines())
    return "\n".join(rows).encode()


@pytest.mark.slow
def test_processes_give_the_answer_of_one_even_where_batteries_end_full(monkeypatch):
    monkeypatch.setattr(replaying, "MIN_BIDS_FOR_PROCESSES", 0)
    files = example(days=24)
    files = ReplayFiles(files.members, files.meters, negative_at_night(files.prices))
    options = ReplayOptions(**TERMS, ways=["uniform"])
    one, two = (replay.replay(files, options, lambda *step: None, processes) for processes in (1, 2))
    assert one == two


@pytest.mark.slow
@pytest.mark.parametrize(("slot_minutes", "rule"), [(60, "uniform"), (15, "nucleolus")])
def test_a_week_replayed_equals_that_week_on_a_real_server(town, clock, slot_minutes, rule):
    """The week has a clock change, and batteries that end each day full. Each day's meters arrive the morning after."""
    files = example(slot_minutes=slot_minutes)
    prices = negative_at_night(files.prices)
    terms = TERMS | {"export_price": -0.06}
    expected = hubmarket.replay(files.members, files.meters, prices, ways=[rule], **terms).ways[rule]
    head, *rows = files.meters.decode().splitlines()
    plans = {}

    def meter_file(days):
        """The readings of these days, with each battery following its plan."""
        lines = [head]
        for day in days:
            for slot, row in enumerate(row for row in rows if row.startswith(str(day))):
                start, *cells = row.split(",")
                net_kwh = np.array(cells[::2], dtype=float) - np.array(cells[1::2], dtype=float)
                net_kwh[0] -= plans[day][slot] * slot_minutes / 60 if day in plans else 0
                lines.append(",".join([start, *(f"{max(sign * kwh, 0):.9f}" for kwh in net_kwh for sign in (1, -1))]))
        return "\n".join(lines)

    days = [date(2025, 3, 20) + timedelta(n) for n in range(14)]
    with serving(town.http.app, "127.0.0.1", 0) as address, httpx.Client(base_url=address, trust_env=False) as http:
        live = Town(http, town.operator.api_key, clock)
        grid = {"name": "grid", "kind": "grid", "carrier": "electricity", "import_price": 1, "export_price": -0.06}
        config = CONFIG | {"pricing": rule, "exchange_kw": {"electricity": market.EXCHANGE_KW}, "connections": [grid]}
        listed = files.members.decode().splitlines()
        listed = [
            f"{listed[0]},mandate,battery_follows_plan",
            *(f"{row},signed,{'yes' * ('8,4' in row)}" for row in listed[1:]),
        ]
        street = Street(live, members="\n".join(listed), config=config, slot_minutes=slot_minutes)
        assert street.send("feeds", prices, name="spot", field="connections.grid.import_price").is_success
        street.read(meter_file(days[:5]))
        for day in days[7:]:
            clock.moment = datetime.combine(day - timedelta(1), time(8), UTC)
            street.read(meter_file([day - timedelta(2)]))
            auction = live.auction(street.path, delivery_date=str(day))
            clock.advance(hours=2)
            assert live.settled(auction)["state"] == "published"
            entry = live.operator.get(f"{auction}/result")["participants"]["home-1"]
            plans[day] = entry["dispatch"]["battery"]["net_kw"]["electricity"]
            assert entry["dispatch"]["battery"]["level_kwh"][-1] > 0
        clock.advance(days=2)
        street.read(meter_file(days[-2:]))
        week = {"from": str(days[7]), "to": str(days[-1])}
        billed = {name: street.settlement(name, **week)["savings"]["cost"] for name in street.ids}
    assert billed == {name: own.cost for name, own in expected.members.items()}


def test_users_text_stays_text_in_the_report_and_the_table():
    members = "name,metering_point\n<script>x</script>,MP-A\n=1+1,MP-B\ncem,MP-C"
    answer = replayed(day_file(days=3, A=2, B=1, C=-1), members, ways=["alone", "pro_rata"])
    page = replay_report.render(answer, "html").content.decode()
    assert "<script" not in page and "&lt;script&gt;" in page and "4.80 EUR less" in page and "http" not in page
    rows = list(csv.DictReader(io.StringIO(replay_report.render(answer, "csv").content.decode("utf-8-sig"))))
    assert [(row["member"], row["cost"]) for row in rows[:4]] == [
        ("", "19.20"),
        ("<script>x</script>", "14.40"),
        ("'=1+1", "7.20"),
        ("cem", "-2.40"),
    ]


def test_the_console_replays_three_files_and_gives_the_report(town, sign_in):
    operator = sign_in()
    files = vars(example(days=9))
    typed = {
        "currency": "EUR",
        "timezone": "Europe/Berlin",
        "export_price": "0,1",
        "way.alone": "yes",
        "way.uniform": "yes",
    }
    assert "field-last_day-error" in operator.post("/replays", typed | {"last_day": "2030-01-01"}, 422, files).text
    job = operator.post("/replays", typed, files=files).url.path
    town.work()
    cost = hubmarket.replay(**files, **TERMS, ways=["uniform"]).ways["uniform"].cost
    assert f"Market: uniform prices {cost} EUR" in text_of(operator.get(job))
    assert cost in operator.get(f"{job.replace('jobs', 'replays')}/file.html").text


@pytest.mark.slow
def test_the_cooperatives_year(run):
    members, meters, prices = (shared_path(f"data/cooperative/{name}.csv") for name in ("members", "meters", "prices"))
    terms = "--export-price 0.05 --currency USD --timezone Etc/GMT+8 --from 2016-08-15 --to 2017-07-30"
    ways = "--way alone --way pro_rata --way uniform --json"
    answer = json.loads(run("replay", members, meters, "--prices", prices, *terms.split(), *ways.split()).out)
    costs = {name: round(Decimal(way["cost"])) for name, way in answer["ways"].items()}
    assert (costs["alone"], costs["pro_rata"], round(Decimal(answer["perfect_foresight"]["cost"]))) == (
        33_863,
        30_021,
        28_040,
    )
    assert answer["ways"]["uniform"]["share_of_limit"] >= 0.95 and answer["ways"]["uniform"]["losers"] == []
