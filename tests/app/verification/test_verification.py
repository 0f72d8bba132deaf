"""Damages each kind of record behind the triggers' back, and sees it named."""

import json
from datetime import date
from types import SimpleNamespace

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.verification import books
from app.verification.verify import snapshot, verify
from solvers.cases import example_case
from solvers.community.coalitions.game import CommunityGame
from solvers.documents import sha256
from solvers.mechanism import Options
from solvers.registry import NAMES, mechanism_named
from tests.migrations.stored import contents
from tests.support.meters import published, set_prices, upload
from tests.support.town import GRID, id_of, wants


@pytest.fixture
def billed(town):
    """Ann pays 1.00 for 2 kWh an hour, then 0.35 for her imbalance, and then a correction of 0.40."""
    market = town.market()
    ann, bob, auction = town.person("ann", market), town.person("bob", market), town.auction(market)
    receipts = [ann.bid(auction, wants(1)), ann.bid(auction, wants(2))]
    bob.bid(auction, wants(3))
    town.clear(auction)
    standing = bob.call("PUT", f"{market}/standing-bid", wants(1, slots=24))
    set_prices(town, market)
    upload(town, market, ann, 3, 1.5)
    upload(town, market, ann, 4, 1.5)
    return SimpleNamespace(market=market, auction=auction, ann=ann, receipts=receipts, standing=standing)


@pytest.fixture
def command(run, monkeypatch, database_url):
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", database_url)
    return lambda *words: run("verify", *words)


def tamper(db, *statements):
    """Puts the triggers back, so that only the damage itself can give it away."""
    with db.engine.connect() as connection:
        raw = connection.connection.cursor()
        if db.is_sqlite:
            triggers = raw.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
            before = ["PRAGMA foreign_keys = OFF", "BEGIN", *(f"DROP TRIGGER {name}" for name, _ in triggers)]
            statements = [*before, *statements, *(sql for _, sql in triggers)]
        else:
            statements = ["SET session_replication_role = replica", *statements]
        for statement in statements:
            raw.execute(statement)
        connection.connection.commit()
        connection.invalidate()


def differences(db):
    return [f"{one.kind}: {one.detail}" for one in verify(db).differences]


def swap(table, column, old, new):
    return f"UPDATE {table} SET {column} = replace({column}, '{old}', '{new}')"


ANN = "participant_id = (SELECT id FROM participants WHERE name = 'ann')"
CLEARING = "posting_id = (SELECT id FROM postings WHERE kind = 'clearing')"
DAMAGE = {
    "bid: version 1 of ann's bid does not have its hash": ["UPDATE bid_versions SET document = '{}' WHERE version = 1"],
    "bid: version 1 of ann's bid is missing": [f"DELETE FROM bid_versions WHERE version = 1 AND {ANN}"],
    "bid: version 2 of ann's bid was received after": ["UPDATE bid_versions SET received_at = '2025-01-11 00:00:00'"],
    "bid: version 1 of bob's standing bid does not have": ["UPDATE standing_versions SET document = '{}'"],
    "case: ann's bid in the case is not its last": ["DELETE FROM bid_versions WHERE version = 2"],
    "case: revision 1 of the case does not have its hash": [swap("cases", "document", "0.25", "0.26")],
    "case: the case's hashes are not those in the audit log": ["DELETE FROM audit_events"],
    "case: ann's bid is not in the case": [swap("cases", "document", '"ann"', '"eve"')],
    "case: the case's config is not the auction's": [swap("auctions", "config", "0.25", "0.26")],
    "case: the case does not hold each bid once": [f"UPDATE bid_versions SET id = id + 9 WHERE {ANN}"],
    "case: ann's bid is excluded, but": [
        "INSERT INTO exclusions SELECT auction_id, participant_id, '', received_at FROM bid_versions WHERE id = 1"
    ],
    "case: the auction is published, but has no frozen case": ["DELETE FROM cases"],
    "result: the auction is failed, but has a result": ["UPDATE auctions SET state = 'failed'"],
    "result: the auction is published, but has no result": ["DELETE FROM results"],
    "result: ann's payment on the dashboard": ["UPDATE result_entries SET payment_minor = 1"],
    "result: a record cannot be read": ["UPDATE result_entries SET document = 'torn'"],
    "result: the stored result fails the check books_balance": [swap("results", "document", '"2.50"', '"2.51"')],
    "rerun: ann's stored award": [swap("result_entries", "document", "[2.0,2.0]", "[2.1,1.9]")],
    "rerun: the stored prices": [swap("results", "document", "0.25", "0.26")],
    "summary: the dashboard's paid_in_minor is 251": [swap("results", "summary", "250", "251")],
    "ledger: the posting 'clearing' sums to 0.01": [
        "UPDATE ledger_entries SET amount_minor = 101 WHERE amount_minor = 100"
    ],
    "ledger: the posting 'clearing' lacks 1.00 for participant:ann": [
        f"UPDATE ledger_entries SET amount_minor = 125 WHERE amount_minor > 0 AND {CLEARING}"
    ],
    "ledger: the posting 'clearing' is missing": ["DELETE FROM postings WHERE kind = 'clearing'"],
    "belongs to no posting": ["DELETE FROM postings WHERE kind = 'correction'"],
    "should not have 0.80 for participant:ann": ["UPDATE ledger_entries SET amount_minor = 2 * amount_minor"],
    "follows from no result and no settlement": ["DELETE FROM settlements WHERE revision = 2"],
    "settlement: ann's electricity imbalance is settled at 0.75, and the readings give 0.35": [
        "DELETE FROM daily_readings WHERE version = 2"
    ],
    "settled at 0.75, and the readings give 0.95": [swap("imbalance_prices", "document", "0.4", "0.5")],
    "settled at 0.00, and the readings give 0.75": ["DELETE FROM settlements"],
    "is in the audit log, but is not stored": ["DELETE FROM auctions"],
}


@pytest.mark.slow
def test_each_kind_of_damage_is_named(db, billed):
    tables = [name for name in contents(db) if name != "alembic_version"]
    tamper(db, *(f"CREATE TABLE kept_{name} AS SELECT * FROM {name}" for name in tables))
    undo = [
        step for name in tables for step in (f"DELETE FROM {name}", f"INSERT INTO {name} SELECT * FROM kept_{name}")
    ]
    for expected, statements in DAMAGE.items():
        tamper(db, *statements)
        assert expected in "\n".join(differences(db))
        tamper(db, *undo)
    assert differences(db) == []


def test_a_cent_moved_in_every_record_at_once_is_found_by_clearing_again(db, billed):
    tamper(
        db,
        swap("result_entries", "document", '"1.00"', '"1.01"'),
        swap("result_entries", "document", '"1.50"', '"1.49"'),
        *(
            f"UPDATE {table} SET {column} = {new} WHERE {column} = {old}"
            for table, column in (("result_entries", "payment_minor"), ("ledger_entries", "amount_minor"))
            for old, new in ((100, 101), (150, 149))
        ),
    )
    assert "rerun: ann's payment is stored as 1.01, and clears as 1.00" in differences(db)
    assert not any(line.startswith(("ledger", "summary")) for line in differences(db))


@pytest.mark.slow
def test_the_command_changes_nothing_and_names_a_missing_trigger(db, billed, command):
    before, done = contents(db), command()
    assert (done.status, done.out) == (0, "Auctions: 1. Cleared again: 1. Differences: 0.\n")
    assert contents(db) == before
    with db.transaction() as tx:
        tx.execute(
            text(
                "DROP TRIGGER cases_no_update" if db.is_sqlite else "ALTER TABLE cases DISABLE TRIGGER cases_no_update"
            )
        )
    done = command("--json")
    report = json.loads(done.out)
    assert (done.status, report["ok"]) == (1, False)
    assert [one["detail"] for one in report["differences"]] == ["the trigger cases_no_update is missing or disabled"]


@pytest.mark.slow
def test_it_takes_an_auction_a_market_or_days(town, db, billed, command):
    town.auction(billed.market, delivery_date="2025-01-20")
    town.auction(town.market(name="Other"), delivery_date="2025-01-21")
    tamper(db, "UPDATE result_entries SET payment_minor = 1")
    for words, count, status in (
        ([], 3, 1),
        (["Hub/2025-01-15"], 1, 1),
        ([id_of(billed.auction)], 1, 1),
        (["--market", "Other"], 1, 0),
        (["--from", "2025-01-20"], 2, 0),
        (["--market", id_of(billed.market), "--from", "2025-01-16", "--to", "2025-01-20"], 1, 0),
    ):
        done = command(*words, "--no-rerun")
        assert done.status == status and f"Auctions: {count}. Cleared again: 0." in done.out
    for words in (
        ["Hub/2025-01-16"],
        ["soon"],
        ["--market", "Nowhere"],
        ["--to", "2020-01-01"],
        ["--participant", "ann"],
    ):
        assert command(*words).status == 2
    steps = []
    verify(db, options=Options(progress=lambda *step: steps.append(step)))
    assert ("auctions verified", 2, 3) in steps


@pytest.mark.slow
def test_a_kept_receipt_shows_a_bid_that_was_rewritten_with_its_hash(db, billed, command, tmp_path):
    def check(receipts, *words):
        (tmp_path / "kept.json").write_text(json.dumps(receipts))
        return command(*(words or ["Hub/2025-01-15", "--participant", "ann"]), "--receipt", "kept.json")

    first = billed.receipts[0]
    assert "Receipts: 2. Differences: 0" in check(billed.ann.get(f"{billed.auction}/bid/receipts")).out
    assert check(billed.standing, "--market", "Hub", "--participant", "bob").status == 0
    assert "last version is 2" in check(first).out
    assert "is not stored" in check(first | {"version": 3}).out
    assert "stored as received at" in check(first | {"received_at": "2025-01-01T00:00:00Z"}).out
    assert [check(bad).status for bad in ([], {"version": 1}, 7)] == [2, 2, 2]
    assert check(first, "--participant", "ann").status == 2
    tamper(db, f"UPDATE bid_versions SET document = '{{}}', sha256 = '{sha256('{}')}' WHERE version = 1 AND {ANN}")
    done = check(billed.receipts)
    assert differences(db) == [] and done.status == 1 and "another hash" in done.out


def test_a_correction_that_lands_during_the_checks_is_no_difference(town, db, billed, monkeypatch):
    posted = books.postings_where

    def then_upload(*arguments):
        found = posted(*arguments)
        upload(town, billed.market, billed.ann, 9, 9)
        return found

    monkeypatch.setattr(books, "postings_where", then_upload)
    assert differences(db) == []
    if not db.is_sqlite:
        with snapshot(db) as tx, pytest.raises(DBAPIError, match="read-only"):
            tx.execute(text("DELETE FROM heartbeats"))


def test_every_step_of_a_repair_verifies(town, db):
    market = town.market()
    auction, ann, bob = town.auction(market), town.person("ann", market), town.person("bob", market)
    ann.bid(auction, wants(15))
    bob.bid(auction, wants(15))
    assert town.clear(auction)["state"] == "failed"
    town.operator.post(f"{auction}/exclusions", {"participant_id": bob.id, "reason": "too much"})
    town.operator.call("PATCH", auction, {"config": {"devices": [GRID | {"import_price": 0.3}]}})
    assert differences(db) == []
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published" and differences(db) == []


@pytest.mark.parametrize("engine", ["sqlite"])
class TestReruns:
    @staticmethod
    def cleared(town, name, **config):
        case = example_case(name, date(2025, 3, 30), "Europe/Berlin", 60, 3)
        case["config"] |= config
        _, auction, people = town.open_case(case, role=min(mechanism_named(name).roles))
        town.send_bids(case, auction, people)
        assert town.clear(auction)["state"] == "published"

    @pytest.mark.slow
    @pytest.mark.parametrize("name", NAMES)
    def test_every_mechanism_clears_again_to_the_cent(self, town, db, name):
        self.cleared(town, name)
        report = verify(db)
        assert (report.cleared_again, report.differences, report.notes) == (1, [], [])

    @pytest.mark.parametrize("when", ["at the clearing", "in this run"])
    def test_a_nucleolus_that_ran_out_of_time_is_a_note(self, town, db, monkeypatch, when):
        in_time, too_late = CommunityGame.nucleolus, lambda game: None
        monkeypatch.setattr(CommunityGame, "nucleolus", too_late if when == "at the clearing" else in_time)
        self.cleared(town, "community", pricing="nucleolus")
        monkeypatch.setattr(CommunityGame, "nucleolus", in_time if when == "at the clearing" else too_late)
        report = verify(db)
        assert report.differences == [] and when in report.notes[0].detail

    def test_a_distributed_result_is_held_to_its_checks_and_books(self, town, db):
        market = town.market(config={"devices": [GRID], "distributed": {}})
        published(town, market, {town.person("ann", market): wants(2)})
        assert verify(db).differences == verify(db).notes == []
        tamper(db, swap("result_entries", "document", '"1.00"', '"1.01"'))
        report = verify(db)
        assert "ann's payment is stored as 1.01" in report.notes[0].detail
        assert {one.kind for one in report.differences} == {"result", "summary", "ledger"}
