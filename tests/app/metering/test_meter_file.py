"""One file for everyone: its layouts, its faults, and its way through a job."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import select

from app.accounts.keys import authenticate
from app.billing import meter_files
from app.metering.packing import pack, unpack
from app.studies.tables import Job
from tests.shared import shared_path
from tests.support.street import MONDAY, Street, day_file, load_of, money, slots_of
from tests.support.town import id_of
from tests.support.world import contents

RIGHT = money(ann="14.40", bob="7.20", cem="-7.20", external="-14.40")
POINTS = {"MP-A": (2, 0), "MP-B": (1, 0), "MP-C": (0, 1)}
HOURS = slots_of(MONDAY)


def table(head, rows):
    return "\n".join([head, *rows])


LAYOUTS = {
    "columns by name": table(
        "time,ann taken (kWh),bob taken (kWh),cem given (kWh),Total (kWh)",
        (f"{at.isoformat()},2,1,1,2" for at in HOURS),
    ),
    "signed columns in watts": table(
        "time,MP-A net (W),mp b net (W),MPC net (W)", (f"{at:%Y-%m-%d %H:%M},2000,1000,-1000" for at in HOURS)
    ),
    "registers by OBIS code": table(
        "Beginn;MP-A 1.8.0 [kWh];MP-B 1.8.0 [kWh];MP-C 2.8.0 [kWh]",
        (f"{at:%d.%m.%Y %H:%M};2,0;1,0;1,0" for at in HOURS),
    ),
    "blocks with two columns": table(
        "metering_point,start,taken (kWh),given (kWh)",
        (f"{code},{at.isoformat()},{taken},{given}" for code, (taken, given) in POINTS.items() for at in HOURS),
    ),
    "blocks under a row of units": table(
        "metering_point,start,taken,given\n-,,kWh,kWh",
        (f"{code},{at.isoformat()},{taken},{given}" for code, (taken, given) in POINTS.items() for at in HOURS),
    ),
    "interleaved rows with a direction": table(
        "start;EAN;Register;Volume (kWh)",
        (
            f"{at.isoformat()};{code};{side};{kwh}"
            for at in HOURS
            for code, both in POINTS.items()
            for side, kwh in zip(("Offtake", "Injection"), both, strict=True)
        ),
    ),
    "blocks that name their meter once": table(
        "Zählpunkt;Beginn;Bezug (kWh);Einspeisung (kWh)",
        (
            f"{code * (at.hour == 0)};{at:%d.%m.%Y %H:%M};{taken};{given}"
            for code, (taken, given) in POINTS.items()
            for at in HOURS
        ),
    ),
    "quarter-hours for an hourly market": day_file(MONDAY, 15, A=0.5, B=0.25, C=-0.25),
}


@pytest.fixture
def street(town):
    return Street(town)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_comes_to_the_same_bills(street, layout):
    receipt = street.read(LAYOUTS[layout])
    assert street.balances() == RIGHT
    assert (receipt["new"], receipt["missing"], receipt["days"][0]["provisional"]) == (72, [], False)


def changed(content, line, old, new):
    lines = content.splitlines()
    assert old in lines[line - 1]
    lines[line - 1] = lines[line - 1].replace(old, new, 1)
    return "\n".join(lines)


WIDE = day_file(A=2, B=1, C=-1).decode()
BLOCKS = LAYOUTS["blocks with two columns"]


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("content", "field", "cause"),
    [
        (changed(WIDE, 1, "MP-B taken", "MP-X taken"), "column 4 ('MP-X taken (kWh)')", "no metering point"),
        (changed(WIDE, 1, "MP-B taken", "MP-A taken"), "column 4 ('MP-A taken (kWh)')", "a second time"),
        (changed(WIDE, 1, "MP-B taken", "ann taken"), "file", "by name and by metering point"),
        (changed(WIDE, 7, "2.000000", "two"), "line 7, column 2 ('MP-A taken (kWh)')", "two"),
        (changed(WIDE, 7, "2.000000", "-2.0"), "line 7, column 2 ('MP-A taken (kWh)')", "is negative"),
        (changed(BLOCKS, 30, "MP-B", "MP-X"), "line 30, metering_point", "'MP-X' is no metering point"),
    ],
    ids=["unknown", "doubled", "doubled by name", "no number", "negative", "unknown row"],
)
def test_a_fault_is_named_by_its_place_and_nothing_is_stored(street, db, content, field, cause):
    before = contents(db)
    assert cause in street.refusal("readings", content)[field]
    assert contents(db) == before


def test_rows_that_contradict_each_other_spoil_only_their_slot(street):
    receipt = street.read(f"{BLOCKS}\nMP-A,{HOURS[3].isoformat()},5,0")
    assert receipt["new"] == 71 and receipt["days"][0]["provisional"]
    assert "Line 74 gives a second value for 2025-01-06 03:00, after line 5" in " ".join(receipt["assumptions"])


def test_unknown_points_can_be_left_out_on_request(street):
    receipt = street.read(day_file(A=2, B=1, C=-1, X=5), skip_unknown=True)
    assert "MP-X" in " ".join(receipt["assumptions"]) and street.balances() == RIGHT


def test_a_members_readings_and_uploads_show_the_file(street):
    street.read(day_file(A=2, B=1, C=-1))
    street.read(day_file(A=3, B=1, C=-1))
    own = {name: f"{street.path}/members/{street.ids[name]}" for name in ("ann", "bob")}
    readings = street.user("ann").get(f"{own['ann']}/readings", **{"from": MONDAY, "to": MONDAY})["items"]
    assert [one["kwh"] for one in readings if one["kind"] == "taken"] == [3] * 24
    assert [len(street.operator.get(f"{path}/meter-uploads")["items"]) for path in own.values()] == [2, 1]


@pytest.fixture
def austrians(town):
    """The report's five consumers and four producers. Two more points in it have no data."""
    rows = (f"member-{n:02},AT{n:031}" for n in (1, 2, 3, 4, 5, 8, 9, 10, 11))
    return Street(town, "pro_rata", table("name,metering_point", rows), timezone="Europe/Vienna", slot_minutes=15)


def austrian_totals():
    with shared_path("data/sharing/austria-2023-08.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {column: math.fsum(float(row[column]) for row in rows) for column in list(rows[0])[1:]}


@pytest.mark.slow
@pytest.mark.parametrize("split", ["file", "key"])
def test_the_austrian_portals_report_is_billed_as_the_grid_operator_split_it(austrians, split):
    austrians.terms("pro_rata", split=split)
    receipt = austrians.read(shared_path("data/sharing/eda-report-2023-08.csv").read_bytes())
    assert (len(receipt["days"]), receipt["new"], receipt["warnings"]) == (31, 9 * 2976, [])
    totals = austrian_totals()
    shared = {f"member-{n:02}": totals[f"c{n}_covered"] for n in range(1, 6)}
    shared |= {f"member-{n + 7:02}": totals[f"p{n}_surplus"] - totals[f"p{n}_generation"] for n in range(1, 5)}
    balances = austrians.balances()
    for name, kwh in shared.items():
        days = austrians.settlement(name, **{"from": "2023-08-01", "to": "2023-08-31"})["days"]
        assert sum(day["shared_taken_kwh"] - day["shared_given_kwh"] for day in days) == pytest.approx(kwh, abs=2e-3)
        # Each of the 31 days is rounded to a cent.
        assert float(balances.get(name, 0)) == pytest.approx(0.2 * kwh, abs=0.1)
    assert austrians.verified()


def test_a_split_that_differs_from_the_key_is_billed_and_named(town):
    street = Street(town, "pro_rata")
    head = "start,MP-A taken kWh,MP-A shared taken kWh,MP-B taken kWh,MP-B shared taken kWh,"
    content = table(f"{head}MP-C given kWh,MP-C shared given kWh", (f"{at.isoformat()},1,1,1,0,1,1" for at in HOURS))
    assert "differs" in street.read(content)["warnings"][0]
    assert street.balances() == money(ann="4.80", cem="-4.80")
    street.terms("pro_rata", split="key", first_day=MONDAY)
    assert street.balances() == money(ann="2.40", bob="2.40", cem="-4.80")


@pytest.fixture
def all_as_jobs(monkeypatch):
    monkeypatch.setattr(meter_files, "JOB_FROM_BYTES", 0)


def queued(street, content):
    answer = street.send("readings", content)
    assert answer.status_code == 202, answer.text
    return f"/v1/jobs/{answer.json()['id']}"


def test_a_large_file_runs_as_a_job_and_is_not_kept(town, db, street, all_as_jobs):
    job = queued(street, day_file(A=2, B=1, C=-1))
    assert street.balances() == {}
    town.work()
    assert street.operator.get(job)["answer"]["paid_in"] == "21.60" and street.balances() == RIGHT
    with db.reading() as tx:
        assert "file" not in tx.scalars(select(Job.request)).one()


def test_a_job_names_the_fault_in_its_file(town, street, all_as_jobs):
    job = queued(street, changed(WIDE, 7, "2.000000", "two"))
    town.work()
    failed = street.operator.get(job)
    assert failed["state"] == "failed" and "line 7, column 2" in failed["reason"]


def test_a_bid_gets_in_between_two_days_of_a_file(town, db, street):
    auction = town.auction(street.path, delivery_date="2025-01-15")
    ann = street.user("ann")
    steps = []

    def progress(step, done, total):
        steps.append((done, total, ann.bid(auction, load_of(done + 1))["version"]))

    upload_directly(street, db, day_file(days=3, A=2, B=1, C=-1), progress)
    assert steps[1:] == [(0, 3, 1), (1, 3, 2), (2, 3, 3)]


def upload_directly(street, db, content, progress):
    with db.reading() as tx:
        caller = authenticate(tx, street.operator.api_key)
    meter_files.upload(db, caller, UUID(id_of(street.path)), content, meter_files.MeterFileOptions(), progress)


def test_an_interrupted_upload_leaves_whole_days_and_the_same_file_does_the_rest(db, street):
    content = day_file(days=3, A=2, B=1, C=-1)

    def fail_on_the_second_day(step, done, total):
        if done == 1:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        upload_directly(street, db, content, fail_on_the_second_day)
    assert street.balances() == RIGHT and street.verified()
    assert street.read(content)["new"] == 144
    assert street.balances() == {account: 3 * amount for account, amount in RIGHT.items()}


@pytest.mark.parametrize("engine", [pytest.param("postgres", marks=pytest.mark.services)])
def test_uploads_that_race_settle_each_reading_once(street):
    files = [day_file(days=4, **{point: kwh}) for point, kwh in {"A": 2, "B": 1, "C": -1}.items()] * 2
    with ThreadPoolExecutor(len(files)) as pool:
        assert sum(receipt["new"] for receipt in pool.map(street.read, files)) == 4 * 72
    assert street.balances() == {account: 4 * amount for account, amount in RIGHT.items()}
    assert street.verified()


@given(
    st.lists(st.floats(-1e12, 1e12) | st.just(math.nan) | st.integers(0, 10**7).map(lambda wh: wh / 1000), max_size=100)
)
def test_packing_loses_nothing(values):
    kwh = np.array(values, dtype=np.float64)
    assert np.array_equal(unpack(pack(kwh)), kwh, equal_nan=True)


def test_an_ordinary_reading_takes_four_bytes():
    assert len(pack(np.array([0.123, math.nan, 1999.999999] * 32))) == 1 + 4 * 96
