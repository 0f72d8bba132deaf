"""The client against a real server."""

import shutil
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

import hubmarket
from api.server import create_app
from app.accounts.participants import create_first_operator
from app.core.database import Database
from app.core.settings import Settings
from hubmarket.client import ApiError, Failed, ReceiptMismatch, StillWaiting
from hubmarket.demo.serving import serving
from solvers.cases import example_case
from solvers.dispatch.example import example_request
from solvers.horizon import day_horizon
from tests.support.town import GRID, TWO_HOURS, wants


@pytest.fixture
def live(sqlite_template, tmp_path):
    """A server on a loopback port, which clears auctions by itself."""
    url = f"sqlite:///{shutil.copy(sqlite_template, tmp_path / 'live.db')}"
    with closing(Database(url)) as db:
        with db.transaction() as tx:
            key = create_first_operator(tx).api_key
        app = create_app(db, Settings(database_url=url, broker_url=None))
        with serving(app, "127.0.0.1", 0) as address, hubmarket.Client(address, key, page_size=2) as operator:
            yield SimpleNamespace(url=address, operator_key=key, operator=operator)


@pytest.fixture
def hub(live):
    operator = live.operator
    market = operator.create_market("Hub", "hub_auction", currency="EUR", timezone="UTC", config={"devices": [GRID]})

    def member(name, role="prosumer"):
        made = operator.create_participant(name, role)
        operator.add_member(market.id, made.id)
        assert made.api_key not in repr(made)
        return operator.with_key(made.api_key)

    def auction(**slots):
        gate = datetime.now(UTC) + timedelta(hours=1)
        return operator.create_auction(market.id, gate_closes_at=gate, **(slots or {"horizon": TWO_HOURS})).id

    return SimpleNamespace(operator=operator, market=market.id, member=member, auction=auction)


@pytest.mark.slow
def test_a_bid_becomes_a_result_a_bill_and_a_comparison(hub):
    operator, home, auction = hub.operator, hub.member("home"), hub.auction()
    first = home.put_bid(auction, wants(1))
    assert home.withdraw_bid(auction).sha256 is None
    bid = wants(2, max_kw=np.array([2, 2]))
    receipt = home.put_bid(auction, bid)
    assert [one.version for one in home.list_receipts(auction)] == [3, 2, 1]
    assert receipt.matches(home.check_receipt(auction, receipt, bid))
    with pytest.raises(ReceiptMismatch, match="version 1 does not match"):
        home.check_receipt(auction, first)
    with pytest.raises(ReceiptMismatch, match="not the one that was sent"):
        home.check_receipt(auction, receipt, wants(1))
    with pytest.raises(ApiError) as refused:
        home.put_bid(auction, wants(1, value=float("nan")))
    assert (refused.value.status, refused.value.problems[0].field) == (422, "demands.electricity.value")
    with pytest.raises(StillWaiting, match="still open"):
        home.wait_for_result(auction, timeout_seconds=0.05)

    assert [one.name for one in operator.list_bidders(auction)] == ["home"]
    operator.close_auction(auction)
    assert home.wait_for_result(auction, 60).participants["home"].payment == "1.00"
    assert hubmarket.clear(operator.get_case(auction)).participants["home"].payment == "1.00"
    assert [entry.amount for entry in home.list_ledger(auction_id=auction)] == [Decimal("1.00")]
    job = operator.compare_rules(auction)
    assert len(operator.wait_for_job(job.id, 60)["rules"]) == 4
    assert [one.id for one in operator.list_jobs(auction)] == [job.id]
    assert operator.get_status().auctions["published"] == 1


@pytest.mark.slow
def test_a_failed_auction_is_raised_and_can_be_mended(hub):
    operator, auction = hub.operator, hub.auction()
    homes = [hub.member(name) for name in "ab"]
    for home in homes:
        home.put_bid(auction, wants(15))
    operator.close_auction(auction)
    with pytest.raises(Failed, match=r"the auction failed: .*short"):
        operator.wait_for_result(auction, 60)
    a, b = (home.get_me().id for home in homes)
    operator.exclude_bid(auction, a, "too much")
    operator.readmit_bid(auction, a)
    operator.exclude_bid(auction, b, "too much")
    operator.retry_auction(auction)
    assert list(operator.wait_for_result(auction, 60).participants) == ["a"]


@pytest.mark.slow
def test_lists_and_the_dashboard_run_over_pages(hub):
    operator, days = hub.operator, [date(2025, 1, day) for day in range(1, 6)]
    for day in days:
        hub.member(f"home-{day}")
        auction = hub.auction(delivery_date=day)
        operator.close_auction(auction)
        operator.wait_for_result(auction, 60)
    assert [one.name for one in operator.list_members(hub.market)] == [f"home-{day}" for day in days]
    assert [one.delivery_date for one in operator.list_auctions("published")] == days[::-1]
    assert [one.delivery_date for one in operator.get_dashboard(hub.market, days[1]).auctions] == days[1:]


def test_an_operator_changes_markets_and_members(hub):
    operator, home = hub.operator, hub.member("home")
    me = home.get_me()
    assert operator.change_market(hub.market, schedule={"gate_time": "12:00"}).next_delivery_date
    assert operator.change_market(hub.market, name="New").schedule
    assert operator.change_market(hub.market, schedule=None).schedule is None
    operator.remove_member(hub.market, me.id)
    assert list(home.list_markets()) == []
    assert operator.change_participant(me.id, suspended=True).suspended_at
    assert "participant.created" in [event.action for event in operator.list_audit(me.id)]


@pytest.mark.slow
def test_every_mechanisms_example_bid_passes_the_receipt_check(live):
    operator, gate = live.operator, datetime.now(UTC) + timedelta(hours=1)
    for kind in operator.list_mechanisms():
        terms = {"currency": "EUR", "timezone": "Europe/Berlin", "config": kind.example_config}
        market = operator.create_market(kind.name, kind.name, **terms)
        auction = operator.create_auction(market.id, delivery_date="2025-01-15", gate_closes_at=gate).id
        case = example_case(kind.name, date(2025, 1, 15), "Europe/Berlin", 60, 4)
        name = case["bids"][0]["participant"]
        known = {one.name: one for one in operator.list_participants()}
        person = known.get(name) or operator.create_participant(name, kind.roles[-1])
        operator.add_member(market.id, person.id)
        bidder = operator.with_key(operator.issue_key(person.id).api_key)
        assert bidder.check_receipt(auction, bidder.put_bid(auction, kind.example_bid), kind.example_bid)


def test_a_fleet_is_stored_and_a_feeder_is_read(hub):
    owner = hub.member("hub", "hub_operator")
    fleet = example_request(day_horizon(date(2025, 1, 15), "Europe/Berlin", 60), 0)["fleet"]
    assert owner.put_fleet(fleet).appliances == owner.get_fleet().appliances > 0
    owner.remove_fleet()
    with pytest.raises(ApiError, match="not stored a fleet"):
        owner.get_fleet()
    lines, loads = b"from,to,r_ohm,x_ohm\n1,2,0.1,0.1\n", b"bus,p_kw,q_kvar\n2,10,2\n"
    volts = {"base_kv": 0.4, "slack_voltage_pu": 1, "min_voltage_pu": 0.9, "max_voltage_pu": 1.1}
    feeder = hub.operator.read_feeder(lines, loads, import_price=0.2, import_kw=50, decimal=".", slack_bus="1", **volts)
    assert len(feeder.power["lines"]) == 1
