"""Runs that cannot end well must say so, and the figures about them must be true."""

from dataclasses import replace
from datetime import date
from uuid import UUID

import pytest
from sqlalchemy import text

from app.core import leases
from app.core.runs import run
from app.lifecycle.clearing import CLEARING
from solvers.cases import example_case
from tests.support.town import id_of, wants
from workers.sweeper import Sweeper

pytestmark = pytest.mark.slow


@pytest.fixture
def auction(town):
    market = town.market()
    auction = town.auction(market)
    town.person("home", market).bid(auction, wants(2))
    town.operator.post(f"{auction}/close")
    return auction


def unreadable(*_):
    raise ValueError


def refused(tx, *_):
    tx.execute(text("INSERT INTO heartbeats (part) VALUES (NULL)"))


@pytest.mark.parametrize("broken", [{"prepare": unreadable}, {"finish": refused}], ids=["reading", "storing"])
def test_a_fault_that_waiting_cannot_mend_fails_the_auction_at_once(town, db, app_settings, auction, broken):
    run(db, app_settings, replace(CLEARING, **broken), UUID(id_of(auction)))
    assert "met a fault" in town.operator.get(auction)["reason"]


@pytest.mark.parametrize("mechanism", ["hub_auction", "community"])
def test_a_solver_that_times_out_fails_the_auction_until_it_is_given_longer(town, db, app_settings, mechanism):
    case = example_case(mechanism, date(2025, 1, 15), "Europe/Berlin", 60, 3)
    _, auction, people = town.open_case(case)
    town.send_bids(case, auction, people)
    town.operator.post(f"{auction}/close")
    run(db, app_settings.model_copy(update={"solver_seconds": 1e-9}), CLEARING, UUID(id_of(auction)))
    assert "within its limit of 1e-09 seconds" in town.operator.get(auction)["reason"]
    assert town.ledger(auction) == {}
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published"


def test_queue_age_leaves_out_the_time_for_which_a_dead_run_held_its_lease(town, db, clock, auction):
    with db.transaction() as tx:
        leases.claim(tx, CLEARING, UUID(id_of(auction)), 30)
    clock.advance(seconds=37)
    assert town.operator.get("/v1/status")["queue_age_seconds"] == 7


def test_a_scheduler_whose_sweeps_fail_leaves_no_heartbeat(town, db, app_settings):
    def rename(old, new):
        with db.transaction() as tx:
            tx.execute(text(f"ALTER TABLE {old} RENAME TO {new}"))

    sweeper = Sweeper(db, app_settings, lambda *_: None)
    rename("jobs", "gone")
    sweeper.step()
    rename("gone", "jobs")
    assert town.operator.get("/v1/status")["heartbeats"] == []
    sweeper.step()
    assert [(beat["part"], beat["alive"]) for beat in town.operator.get("/v1/status")["heartbeats"]] == [
        ("scheduler", True)
    ]
