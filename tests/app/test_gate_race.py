import time
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

import pytest

from app.bids import bids
from app.errors import Conflict
from app.participants.keys import authenticate
from tests.support.town import id_of, wants


@pytest.fixture
def clock():
    return None


def bid_until_refused(db, caller, auction):
    """The last bid that got a receipt."""
    accepted = None
    for n in range(1, 10_000):
        try:
            bids.submit(db, caller, UUID(id_of(auction)), wants(n / 1024))
        except Conflict:
            return accepted
        accepted = wants(n / 1024)
    raise AssertionError("the gate never closed")


def test_a_bid_that_races_the_gate_is_in_the_case_or_refused(town, db):
    market = town.market()
    homes = [town.person(f"home-{n}", market) for n in range(4)]
    with db.reading() as tx:
        callers = [authenticate(tx, home.api_key) for home in homes]
    counted = 0
    with ThreadPoolExecutor(len(callers)) as pool:
        for n in range(20):
            auction = town.auction(market)
            racing = {caller.name: pool.submit(bid_until_refused, db, caller, auction) for caller in callers}
            time.sleep(0.02 + n % 5 / 200)
            town.operator.post(f"{auction}/close")
            promised = {name: last.result() for name, last in racing.items() if last.result()}
            assert {bid.pop("participant"): bid for bid in town.operator.get(f"{auction}/case")["bids"]} == promised
            counted += len(promised)
    assert counted


def test_one_bidders_simultaneous_changes_each_get_their_own_version(town, db):
    market = town.market()
    home, auction = town.person("home", market), town.auction(market)
    with ThreadPoolExecutor(6) as pool:
        receipts = list(pool.map(lambda kw: home.bid(auction, wants(kw)), range(1, 13)))
    assert sorted(receipt["version"] for receipt in receipts) == list(range(1, 13))
