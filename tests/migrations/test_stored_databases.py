"""Every later version must open the databases that earlier ones left."""

import hashlib
import json
import re
import shutil
from contextlib import closing
from datetime import datetime

import pytest

from app.accounts.passwords import sign_in
from app.core import schema
from app.core.database import Database
from app.verification.store import expected_guards, guards_in_force
from app.verification.verify import verify
from tests.migrations.make_databases import PASSWORD, open_town
from tests.migrations.stored import FOLDER, REVISIONS, contents, load, old_readings, unpacked_readings
from tests.shared import ROOT
from tests.support.town import Clock

MIGRATIONS = ROOT / "migrations"


@pytest.fixture(params=REVISIONS)
def revision(request):
    return request.param


@pytest.fixture
def old(empty_url, revision):
    load(empty_url, revision)
    with closing(Database(empty_url, clock=Clock())) as db:
        yield db


def migrate_and_compare(db):
    before = contents(db)
    del before["alembic_version"]
    assert [table for table, (_, rows) in before.items() if not rows] == []
    schema.migrate(db)
    if "readings" in before:
        assert unpacked_readings(db) == old_readings(*before.pop("readings")), "readings were lost"
    after = contents(db, like=before)
    assert [table for table, (_, rows) in before.items() if rows - after[table][1]] == [], "values were lost"
    with db.reading() as tx:
        assert guards_in_force(tx) == expected_guards(db.is_sqlite), "triggers were lost, or verify does not know them"


def as_recorded(found, recorded):
    """Leaves out the fields that later versions have added."""
    if isinstance(found, dict) and isinstance(recorded, dict):
        return {key: as_recorded(found[key], recorded[key]) for key in recorded.keys() & found.keys()}
    if isinstance(found, list) and isinstance(recorded, list) and len(found) == len(recorded):
        return list(map(as_recorded, found, recorded))
    return found


@pytest.mark.slow
@pytest.mark.each_engine
def test_a_stored_database_opens_whole(old, empty_url, engine, revision):
    migrate_and_compare(old)
    recorded = json.loads((FOLDER / f"{revision}-{engine}.json").read_text())
    town = open_town(old, empty_url, recorded["operator_key"])
    # A statement says when it was issued.
    town.clock.moment = datetime.fromisoformat(recorded["answers"][0]["answer"]["issued_at"])
    for one in recorded["answers"]:
        answer = town.http.get(one["path"], headers={"Authorization": f"Bearer {one['key']}"})
        assert as_recorded(answer.json(), one["answer"]) == one["answer"], one["path"]
    assert sign_in(old, "ann", PASSWORD, "192.0.2.1")
    assert town.clear(recorded["open_auction"])["state"] == "published"
    report = verify(old)
    assert report.differences == [] and report.cleared_again >= 7


@pytest.fixture
def next_migration(tmp_path, monkeypatch):
    folder = shutil.copytree(MIGRATIONS, tmp_path / "migrations", ignore=shutil.ignore_patterns("__pycache__"))
    head = schema._scripts().get_current_head()
    monkeypatch.setattr(schema, "files", lambda package: folder)

    def add(*lines):
        imports = "import sqlalchemy as sa\nfrom alembic import op\nfrom migrations.altering import altered\n"
        body = "".join(f"    {line}\n" for line in lines)
        (folder / "versions/next.py").write_text(
            f"{imports}revision = 'next'\ndown_revision = '{head}'\ndef upgrade():\n{body}"
        )

    return add


# A new constraint makes SQLite copy the table.
ALTERATION = "    batch.create_check_constraint('ck_has_id', 'id IS NOT NULL')"


def test_altering_a_table_keeps_its_children_and_triggers(old, next_migration):
    next_migration(
        "for table in ('participants', 'auctions', 'postings'):", "  with altered(table) as batch:", ALTERATION
    )
    migrate_and_compare(old)
    assert list(contents(old)["alembic_version"][1]) == [("next",)]


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (["with op.batch_alter_table('auctions') as batch:", ALTERATION], "triggers were lost"),
        (["op.execute('UPDATE exclusions SET reason = upper(reason)')"], "values were lost"),
    ],
)
def test_a_careless_migration_is_caught(old, next_migration, lines, complaint):
    next_migration(*lines)
    with pytest.raises(AssertionError, match=complaint):
        migrate_and_compare(old)


def test_released_migrations_and_stored_databases_never_change():
    pinned = dict(line.split()[::-1] for line in (MIGRATIONS / "released.sha256").read_text().splitlines())
    for path in (
        MIGRATIONS / "guards.py",
        MIGRATIONS / "altering.py",
        *MIGRATIONS.glob("versions/*.py"),
        *FOLDER.iterdir(),
    ):
        name = path.relative_to(ROOT).as_posix()
        assert name in pinned, f"pin it: sha256sum {name} >> migrations/released.sha256"
        assert hashlib.sha256(path.read_bytes()).hexdigest() == pinned.pop(name), f"{name} is released; add a new file"
    assert not pinned, "these were released, and are gone"


def test_the_stored_databases_are_small_and_hold_nothing_real():
    assert REVISIONS
    for path in FOLDER.iterdir():
        text = path.read_text()
        assert len(text) < 450_000 and not re.search(r"/(tmp|home|usr)/|127\.0\.0\.1|hm_(?!\d{3}-)", text), path.name
