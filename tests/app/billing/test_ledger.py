from uuid import UUID

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.billing import ledger
from app.billing.ledger import Line
from tests.support.town import id_of, wants

pytestmark = pytest.mark.each_engine


@pytest.fixture
def auction(town):
    market = town.market()
    auction = town.auction(market)
    town.person("home", market).bid(auction, wants(2))
    town.clear(auction)
    return auction


def test_the_database_refuses_to_rewrite_history(town, db, auction):
    before = town.ledger(auction)
    for statement in (
        "UPDATE ledger_entries SET amount_minor = 0",
        "DELETE FROM ledger_entries",
        "UPDATE postings SET kind = 'x'",
        "INSERT INTO ledger_entries (posting_id, account, amount_minor) SELECT id, 'x', 5 FROM postings",
        "UPDATE bid_versions SET document = '{}'",
        "DELETE FROM audit_events",
        "UPDATE results SET document = '{}'",
        "DELETE FROM result_entries",
        "UPDATE cases SET document = '{}'",
        "UPDATE auctions SET state = 'closed'",
        *([] if db.is_sqlite else ["TRUNCATE ledger_entries CASCADE"]),
    ):
        with pytest.raises(IntegrityError), db.transaction() as tx:
            tx.execute(text(statement))
    assert town.ledger(auction) == before


@pytest.mark.parametrize(("reference", "amounts"), [("other", [5, -4]), ("clearing", [5, -5])])
def test_the_database_refuses_an_unbalanced_or_repeated_posting(db, auction, reference, amounts):
    with pytest.raises(IntegrityError), db.transaction() as tx:
        ledger.post(tx, UUID(id_of(auction)), "clearing", reference, [Line("external", n) for n in amounts])


def test_the_database_refuses_entries_without_a_posting(db):
    orphan = "INSERT INTO ledger_entries (posting_id, account, amount_minor) VALUES (:id, 'x', 5)"
    with pytest.raises(IntegrityError), db.transaction() as tx:
        tx.execute(text(orphan), {"id": "0" * 32})


def test_a_member_cannot_filter_its_way_to_anothers_entries(town, auction):
    home_id = town.operator.get("/v1/ledger")["items"][0]["participant_id"]
    assert town.person("other").get("/v1/ledger", participant_id=home_id)["items"] == []
