"""Seventeen real homes, from their list and one month's meter file to their statements, through a real server."""

import csv
import json
from collections import Counter
from decimal import Decimal

import pytest

import hubmarket
from tests.shared import shared_path
from tests.support.street import CONFIG, CONNECTION

EXPORT_PRICE = 0.05
MONTH = "2017-05"


def month_of(name):
    head, *rows = shared_path(f"data/cooperative/{name}.csv").read_text().splitlines()
    return [head, *(row for row in rows if row.startswith(MONTH))]


def by_hand(points):
    """With no awards, a slot has one price: the tariff's, in the direction in which the pool as a whole flows."""
    prices = {start: float(price) for start, price in csv.reader(month_of("prices")[1:])}
    pooled = Counter()
    alone = Counter()
    for row in csv.DictReader(month_of("meters")):
        price = prices[row["start"]]
        flows = {
            name: [float(row.get(f"{code} {side} (kWh)", 0)) for side in ("taken", "given")] for name, code in points
        }
        pool_price = price if sum(taken - given for taken, given in flows.values()) > 0 else EXPORT_PRICE
        for name, (taken, given) in flows.items():
            pooled[name] += (taken - given) * pool_price
            alone[name] += taken * price - given * EXPORT_PRICE
    return pooled, alone


@pytest.mark.parametrize(
    "services", [pytest.param(False, marks=pytest.mark.thorough), pytest.param(True, marks=pytest.mark.services)]
)
def test_the_cooperatives_list_and_one_file_give_the_right_statements(request, deploy, services):
    listed = shared_path("data/cooperative/members.csv")
    with listed.open() as file:
        pooled, alone = by_hand([(row["name"], row["metering_point"]) for row in csv.DictReader(file)])
    settings = {}
    if services:
        postgres = request.getfixturevalue("postgres")
        settings = {"database_url": postgres.url(postgres.new_database())}
    site = deploy(**settings)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    config = CONFIG | {"connections": [CONNECTION | {"export_price": EXPORT_PRICE}]}
    with hubmarket.Client(site.serve(), key) as operator:
        market = operator.create_market("Co-op", "community", currency="USD", timezone="Etc/GMT+8", config=config)
        prices = "\n".join(month_of("prices")).encode()
        operator.upload_feed(market.id, "tariff", prices, field="connections.grid.import_price")
        members = operator.upload_member_list(market.id, listed.read_bytes()).members
        operator.put_settlement_terms(market.id, "pooled")
        receipt = operator.upload_meter_file(market.id, "\n".join(month_of("meters")).encode())
        accounts = {
            one.name: operator.get_statement(one.id, f"{MONTH}-01", f"{MONTH}-31").currencies[0] for one in members
        }
        after = operator.get_dashboard(market.id).after_settlement

    assert (len(members), len(receipt.days), receipt.missing, receipt.warnings) == (17, 31, [], [])
    for name, account in accounts.items():
        # Each of the 31 days is rounded to a cent.
        assert float(account.total) == pytest.approx(pooled[name], abs=0.1)
        assert float(account.savings.alone) == pytest.approx(alone[name], abs=0.1)
        assert account.savings.paid == account.total and account.savings.saved >= 0
    assert sum(account.total for account in accounts.values()) == after.external_cost
    assert float(after.external_cost) == pytest.approx(pooled.total(), abs=0.1)
    assert sum(account.savings.saved for account in accounts.values()) == receipt.gain > Decimal(100)
    assert after.operator_surplus == 0 and site.run("verify").returncode == 0
