"""A week across the autumn clock change, from a price file, standing bids and meter files to the statements."""

import csv
import io
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.support.town import Clock, wants

DAYS = range(22, 29)
"""Of October 2025. The 26th has the hour from 02:00 twice."""
WEEK = {"from": "2025-10-22", "to": "2025-10-28"}


@pytest.fixture
def clock():
    return Clock(datetime(2025, 10, 21, 6, tzinfo=UTC))


def hours_of(day):
    return [0, 1, 2, *range(2, 24)] if day == 26 else list(range(24))


def price_file():
    """100 EUR/MWh plus 10 for each hour on the clock; the repeated hour costs 500."""
    rows = [
        f"{day}.10.2025 {hour:02}:00;{500 if (day, n) == (26, 3) else 100 + 10 * hour},00"
        for day in DAYS
        for n, hour in enumerate(hours_of(day))
    ]
    return "\r\n".join(["Datum von;Preis [€/MWh]", *rows]).encode("cp1252")


def meter_file(day, kw_at, hours=None):
    rows = [
        f"2025-10-{day} {hour:02}:{minute:02},{kw_at(hour) * 250:.0f}"
        for hour in hours or hours_of(day)
        for minute in (0, 15, 30, 45)
    ]
    return "\n".join(["Start,Consumption (Wh)", *rows]).encode()


def upload(town, path, content, **params):
    answer = town.operator.send("POST", path, files={"file": content}, params=params)
    assert answer.is_success, answer.text


@pytest.mark.slow
def test_the_statements_match_a_calculation_by_hand(town, clock):
    market = town.market(schedule={"gate_time": "12:00"})
    flat, bakery = town.person("flat", market), town.person("bakery", market)
    upload(town, f"{market}/feeds", price_file(), name="spot", field="devices.grid.import_price", offset=0.1)
    town.operator.call("PUT", f"{market}/imbalance-prices", {"prices": {"electricity": {"more": 0.6, "less": 0.08}}})
    flat.call("PUT", f"{market}/standing-bid", wants(2, slots=24))
    oven_kw = [5 if hour == 2 else 0 for hour in range(24)]
    bakery.call("PUT", f"{market}/standing-bid", wants(0, min_kw=oven_kw, max_kw=oven_kw, total_kwh=5))

    def read_meters(day):
        upload(town, f"{market}/members/{flat.id}/readings", meter_file(day, lambda hour: 3 if hour == 18 else 2))
        oven = meter_file(day, lambda hour: 4 if hour == 2 else 0, range(23) if day == 28 else None)
        upload(town, f"{market}/members/{bakery.id}/readings", oven)

    for today in range(21, 30):
        if today - 1 in DAYS:
            read_meters(today - 1)
        for _ in range(4):
            town.work()
            clock.advance(hours=6)
    # On the 23rd the flat had really kept to its award.
    upload(town, f"{market}/members/{flat.id}/readings", meter_file(23, lambda hour: 2))

    # A day's 24 prices add up to 24 * (0.10 + 0.10) + 0.01 * (0 + 1 + ... + 23) = 7.56, and the extra hour costs 0.60.
    flat_awards = 2 * (7 * Decimal("7.56") + Decimal("0.60"))
    flat_imbalance = 6 * Decimal("0.60")
    # The oven runs at 0.22, and once more at 0.60. Each of those eight hours it leaves 1 kWh, and is paid 0.08 for it.
    bakery_awards = 5 * (7 * Decimal("0.22") + Decimal("0.60"))
    bakery_imbalance = -8 * Decimal("0.08")
    due = {flat: flat_awards + flat_imbalance, bakery: bakery_awards + bakery_imbalance}
    assert list(due.values()) == [Decimal("110.64"), Decimal("10.06")]

    ledger = town.operator.get("/v1/ledger", limit=1000)["items"]
    assert sum(entry["amount_minor"] for entry in ledger) == 0
    for person, total in due.items():
        statement = person.get(f"/v1/participants/{person.id}/statement", **WEEK)
        assert [Decimal(found["total"]) for found in statement["currencies"]] == [total]
        assert sum(Decimal(entry["amount"]) for entry in ledger if entry["participant_id"] == person.id) == total
        table = person.send("GET", f"/v1/participants/{person.id}/statement/file", params={**WEEK, "format": "csv"})
        rows = csv.DictReader(io.StringIO(table.content.decode("utf-8-sig")))
        assert sum(Decimal(row["amount"]) for row in rows if row["record"].lower() == "ledger") == total
        assert len(statement["unsettled"]) == (person is bakery)
    assert [entry["amount"] for entry in ledger if entry["kind"] == "correction" and entry["participant_id"]] == [
        "-0.60"
    ]

    # The price file ends with the week, so the days after it fail in plain sight and bill nobody.
    after = [a for a in town.operator.get(f"{market}/auctions")["items"] if a["delivery_date"] > WEEK["to"]]
    assert [auction["state"] for auction in after] == ["open", "failed", "failed"]
    assert after[0]["warnings"] and "spot" in after[1]["reason"]
