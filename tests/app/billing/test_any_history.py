"""Whatever happens to a market, and in whatever order, its books are those of its final facts."""

import shutil
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from app.accounts.participants import create_first_operator
from app.core.database import Database
from app.verification.scope import Scope
from app.verification.verify import verify
from tests.migrations.make_databases import open_town
from tests.support.meters import set_prices
from tests.support.street import JANUARY, Street, day_file, load_of
from tests.support.town import Clock, id_of

NAMES = ("ann", "bob", "cem")
DAYS = ("2025-01-06", "2025-01-07", "2025-01-08")
TODAY = "2025-01-10"
NO_END = "2099-12-31"
STANDING = load_of(0.5)
FIRST_PRICE = 0.4
REASON = {"reason": "a slip"}
SERIALS = count()

names = st.sampled_from(NAMES)
days = st.sampled_from(DAYS)
prices = st.sampled_from([0.21, 0.37, 4.0])
loads = st.sampled_from([1.3, -1.1, 2.7])
rules = st.sampled_from(["imbalance", "pooled", "pro_rata"])
picks = st.integers(0, 5)


def tariff(price):
    return {"import_price": price, "export_price": 0.1}


def imbalance_prices(price):
    return {"electricity": {"more": price, "less": 0.1}}


@dataclass
class Facts:
    """What is true in the end, with nothing of how it came about."""

    tenures: dict = field(default_factory=dict)
    net_kwh: dict = field(default_factory=dict)
    terms: dict = field(default_factory=lambda: dict.fromkeys(DAYS, ("imbalance", 0.3)))
    imbalance_price: dict = field(default_factory=lambda: dict.fromkeys(DAYS, FIRST_PRICE))
    cases: dict = field(default_factory=dict)
    adjustments: set = field(default_factory=set)

    def holds(self, name, day):
        return any(first <= day <= last for first, last in self.tenures.get(name, ()))


class Market(Street):
    """A street whose metering points no other market has."""

    def __init__(self, town):
        self.serial = next(SERIALS)
        super().__init__(town, rule=None, members=None, name=f"Street {self.serial}")

    def hold(self, *tenures):
        lines = (f"{name},MP-{name}{self.serial},{first},{last}" for name, first, last in tenures)
        self.list("\n".join(["name,metering_point,from,to", *lines]))

    def meter(self, day, net_kwh):
        self.read(day_file(day, **{f"{name}{self.serial}": kwh for name, kwh in net_kwh.items()}))

    def adjust(self, name, day, amount):
        wanted = {"participant_id": self.ids[name], "amount": amount, "day": day, **REASON}
        self.operator.post(f"{self.path}/adjustments", wanted)


def balances_of(town, facts):
    """Of a fresh market, which is told each fact once."""
    market = Market(town)
    market.list("\n".join(["name", *NAMES]))
    for case in facts.cases.values():
        auction = town.auction(market.path, delivery_date=case["horizon"]["start"][:10], config=case["config"])
        for bid in case["bids"]:
            market.user(bid["participant"]).bid(auction, {"devices": bid["devices"]})
        assert town.clear(auction)["state"] == "published"
    market.hold(*((name, *span) for name, spans in facts.tenures.items() for span in spans))
    for day in DAYS:
        market.terms(facts.terms[day][0], tariff=tariff(facts.terms[day][1]), first_day=day)
    for day in DAYS:
        set_prices(town, market.path, more=facts.imbalance_price[day])
        if read := {name: kwh for (name, when), kwh in facts.net_kwh.items() if when == day and facts.holds(name, day)}:
            market.meter(day, read)
    for adjustment in facts.adjustments:
        market.adjust(*adjustment)
    return market.balances()


class History(RuleBasedStateMachine):
    def __init__(self, url, key, elsewhere, steps):
        super().__init__()
        self.url = url
        self.key = key
        self.elsewhere = elsewhere
        self.steps = steps
        self.db = Database(url, clock=Clock())
        self.town = open_town(self.db, url, key)
        self.market = Market(self.town)
        self.facts = Facts()
        self.states = {}
        self.members = set()
        self.checked = None

    def teardown(self):
        self.db.close()

    def having(self, *states):
        return [auction for auction, state in self.states.items() if state in states]

    def take(self, pick, *states):
        found = self.having(*states)
        return found[pick % len(found)]

    def record(self, auction):
        self.states[auction] = self.town.settled(auction)["state"]
        assert self.states[auction] == "published"
        self.facts.cases[auction] = self.town.operator.get(f"{auction}/case")

    @initialize(first_rule=rules)
    def begin(self, first_rule):
        """With one day that is bid, cleared and metered, so that the first step has something to undo."""
        set_prices(self.town, self.market.path, more=FIRST_PRICE)
        self.change_terms(DAYS[0], first_rule, 0.3)
        for name in NAMES[:2]:
            self.join_or_leave_by_list(name, DAYS[0], NO_END)
        self.open_and_bid(DAYS[0], {"ann": 1.3, "bob": -1.1})
        self.clear(0)
        self.upload(DAYS[0], {"ann": 2.7, "bob": -1.1})

    @rule(name=names, first=days, last=st.sampled_from([NO_END, *DAYS]))
    def join_or_leave_by_list(self, name, first, last):
        first, last = sorted((first, last))
        self.market.hold((name, first, last))
        kept = [span for span in self.facts.tenures.get(name, ()) if span[1] < first or last < span[0]]
        self.facts.tenures[name] = [*kept, (first, last)]
        self.members.add(name)
        self.steps["list"] += 1

    @precondition(lambda self: self.members)
    @rule(pick=picks)
    def remove(self, pick):
        name = sorted(self.members)[pick % len(self.members)]
        self.town.operator.call("DELETE", f"{self.market.path}/members/{self.market.ids[name]}")
        self.facts.tenures[name] = [(first, min(last, TODAY)) for first, last in self.facts.tenures[name]]
        self.members.remove(name)
        self.steps["remove"] += 1

    @rule(day=days, bids=st.dictionaries(names, loads))
    def open_and_bid(self, day, bids):
        auction = self.town.auction(self.market.path, delivery_date=day)
        self.states[auction] = "open"
        for name, kw in bids.items():
            if name in self.members and self.facts.holds(name, day):
                self.market.user(name).bid(auction, load_of(kw))
        self.steps["open"] += 1

    @rule(name=names)
    def stand(self, name):
        if name in self.members:
            self.market.user(name).call("PUT", f"{self.market.path}/standing-bid", STANDING)
            self.steps["stand"] += 1

    @precondition(lambda self: self.having("open"))
    @rule(pick=picks)
    def clear(self, pick):
        auction = self.take(pick, "open")
        self.town.operator.post(f"{auction}/close")
        self.record(auction)
        self.steps["clear"] += 1

    @precondition(lambda self: self.having("published"))
    @rule(pick=picks)
    def reverse(self, pick):
        auction = self.take(pick, "published")
        for _ in range(2):
            self.town.operator.post(f"{auction}/reverse", REASON)
        self.states[auction] = "failed"
        del self.facts.cases[auction]
        self.steps["reverse"] += 1

    @precondition(lambda self: self.having("failed"))
    @rule(pick=picks, price=prices)
    def mend(self, pick, price):
        auction = self.take(pick, "failed")
        (connection,) = self.town.operator.get(auction)["config"]["connections"]
        self.town.operator.call("PATCH", auction, {"config": {"connections": [connection | {"import_price": price}]}})
        self.town.operator.post(f"{auction}/retry")
        self.record(auction)
        self.steps["mend"] += 1

    @precondition(lambda self: self.having("open", "failed"))
    @rule(pick=picks)
    def cancel(self, pick):
        auction = self.take(pick, "open", "failed")
        self.town.operator.post(f"{auction}/cancel")
        self.states[auction] = "cancelled"
        self.steps["cancel"] += 1

    @rule(day=days, net_kwh=st.dictionaries(names, loads, min_size=1))
    def upload(self, day, net_kwh):
        if held := {name: kwh for name, kwh in net_kwh.items() if self.facts.holds(name, day)}:
            self.market.meter(day, held)
            self.facts.net_kwh |= {(name, day): kwh for name, kwh in held.items()}
            self.steps["upload"] += 1

    @rule(first=days, new_rule=rules, price=prices)
    def change_terms(self, first, new_rule, price):
        self.market.terms(new_rule, tariff=tariff(price), first_day=first)
        self.facts.terms |= {day: (new_rule, price) for day in DAYS if day >= first}
        self.steps["terms"] += 1

    @rule(day=days, price=prices)
    def settle_again(self, day, price):
        its_rule = self.facts.terms[day][0]
        if its_rule == "imbalance":
            corrected = {"prices": imbalance_prices(price)}
            self.facts.imbalance_price[day] = price
        else:
            corrected = {"tariff": tariff(price)}
            self.facts.terms[day] = (its_rule, price)
        for _ in range(2):
            self.town.operator.post(
                f"{self.market.path}/resettlements", {"from": day, "to": day, **REASON, **corrected}
            )
        self.steps["settle again"] += 1

    @rule(name=names, day=days, amount=st.sampled_from(["1.00", "-0.07"]))
    def adjust(self, name, day, amount):
        if name in self.market.ids:
            self.market.adjust(name, day, amount)
            self.facts.adjustments.add((name, day, amount))
            self.steps["adjust"] += 1

    @rule()
    def restart(self):
        self.db.close()
        self.db = Database(self.url, clock=Clock())
        self.town = self.market.town = open_town(self.db, self.url, self.key)
        self.market.operator = self.town.operator
        self.town.work()
        self.steps["restart"] += 1

    @invariant()
    def the_books_are_those_of_the_facts(self):
        """`balances` also asserts that the ledger sums to zero. A day waits while its auction is reversed."""
        balances = self.market.balances()
        waiting = {self.town.operator.get(auction)["delivery_date"] for auction in self.having("failed")}
        facts = self.facts
        if waiting:
            is_due = {day: day not in waiting or facts.terms[day][0] == "imbalance" for day in DAYS}
            facts = Facts(
                **vars(facts) | {"net_kwh": {key: kwh for key, kwh in facts.net_kwh.items() if is_due[key[1]]}}
            )
        if self.checked is None or self.checked[0] != repr(facts):
            self.checked = (repr(facts), balances_of(self.elsewhere, facts))
        assert balances == self.checked[1]
        assert verify(self.db, Scope(market=id_of(self.market.path)), clear_again=False).differences == []

    @invariant()
    def each_kwh_is_settled_once_or_listed(self):
        operator = self.town.operator
        found_kwh = Counter()
        for one in operator.get(f"{self.market.path}/unsettled")["items"]:
            found_kwh[one["name"], one["day"]] += one["taken_kwh"] - one["given_kwh"]
        for name, participant_id in self.market.ids.items():
            for auction in self.market.settlement(name)["auctions"]:
                settled = (slot["metered_kwh"] for slot in auction["slots"] if slot["reason"] is None)
                found_kwh[name, auction["delivery_date"]] += sum(settled)
            statement = operator.get(
                f"/v1/participants/{participant_id}/statement", **JANUARY, market_id=id_of(self.market.path)
            )
            for row in statement["energy"]:
                if self.facts.terms[row["delivery_date"]][0] != "imbalance" and not row["unsettled_slots"]:
                    found_kwh[name, row["delivery_date"]] += row["metered_kwh"] or 0
        metered_kwh = {key: 24 * kwh for key, kwh in self.facts.net_kwh.items() if self.facts.holds(*key)}
        assert {key: kwh for key, kwh in found_kwh.items() if kwh} == pytest.approx(metered_kwh)

    @invariant()
    def a_standing_bid_is_billed_once_for_a_day(self):
        bids = ((case["horizon"]["start"], bid) for case in self.facts.cases.values() for bid in case["bids"])
        standing = Counter((start, bid["participant"]) for start, bid in bids if bid["devices"] == STANDING["devices"])
        assert set(standing.values()) <= {1}


@pytest.mark.slow
@pytest.mark.each_engine
@pytest.mark.parametrize(("histories", "length"), [(2, 8), pytest.param(8, 20, marks=pytest.mark.thorough)])
def test_any_history_ends_with_the_books_of_its_facts(
    database_url, operator_key, sqlite_template, tmp_path, histories, length
):
    url = f"sqlite:///{shutil.copy(sqlite_template, tmp_path / 'fresh.db')}"
    steps = Counter()
    with closing(Database(url, clock=Clock())) as db:
        with db.transaction() as tx:
            key = create_first_operator(tx).api_key
        elsewhere = open_town(db, url, key)
        run_state_machine_as_test(
            lambda: History(database_url, operator_key, elsewhere, steps),
            settings=settings(max_examples=histories, stateful_step_count=length, phases=[Phase.generate]),
        )
    assert len(steps) == 12 or length < 20, f"some kinds of step were never taken: {steps}"
