import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from uuid import UUID

import pytest

from app.accounts.keys import authenticate
from app.auctions.access import locked_auction
from app.bidding import bids
from app.core.database import now
from app.core.errors import Conflict
from app.operations.sweep import sweep
from tests.support.town import id_of, wants


@pytest.fixture
def clock():
    return None


def bid_until_refused(db, caller, auction, under_way):
    """The last bid that got a receipt."""
    accepted = None
    for n in range(1, 10_000):
        try:
            bids.submit(db, caller, UUID(id_of(auction)), wants(n / 1024))
        except Conflict:
            return accepted
        accepted = wants(n / 1024)
        under_way.set()
    raise AssertionError("the gate never closed")


def close_by_hand(town, db, auction, seconds):
    time.sleep(seconds)
    town.operator.post(f"{auction}/close")


def close_by_the_clock(town, db, auction, seconds):
    with db.transaction() as tx:
        locked_auction(tx, UUID(id_of(auction))).gate_closes_at = now(tx) + timedelta(seconds=seconds)
    while town.operator.get(auction)["state"] == "open":
        sweep(db)


@pytest.mark.each_engine
@pytest.mark.parametrize(
    "auctions", [6, pytest.param(40, marks=pytest.mark.slow), pytest.param(200, marks=pytest.mark.thorough)]
)
def test_a_bid_that_races_the_gate_is_in_the_case_or_refused(town, db, auctions):
    market = town.market()
    homes = [town.person(f"home-{n}", market) for n in range(3)]
    with db.reading() as tx:
        callers = [authenticate(tx, home.api_key) for home in homes]
    with ThreadPoolExecutor(len(callers)) as pool:
        for n in range(auctions):
            auction, under_way = town.auction(market), threading.Event()
            racing = {one.name: pool.submit(bid_until_refused, db, one, auction, under_way) for one in callers}
            assert under_way.wait(30)
            (close_by_hand, close_by_the_clock)[n % 2](town, db, auction, n % 7 / 500)
            promised = {name: last.result() for name, last in racing.items() if last.result()}
            case = {bid.pop("participant"): bid for bid in town.operator.get(f"{auction}/case")["bids"]}
            assert case == promised != {}


@pytest.mark.each_engine
def test_one_bidders_simultaneous_changes_each_get_their_own_version(town, db):
    market = town.market()
    home, auction = town.person("home", market), town.auction(market)
    with ThreadPoolExecutor(6) as pool:
        receipts = list(pool.map(lambda kw: home.bid(auction, wants(kw)), range(1, 13)))
    assert sorted(receipt["version"] for receipt in receipts) == list(range(1, 13))
