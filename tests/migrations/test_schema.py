from contextlib import closing
from importlib import import_module

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from app.core.columns import Table
from app.core.database import Database
from app.core.errors import NotReady
from app.core.schema import migrate, require_current
from tests.shared import ROOT

pytestmark = pytest.mark.each_engine


def test_the_migrations_build_the_tables_that_the_code_declares(empty_url):
    for module in ROOT.glob("app/**/tables.py"):
        import_module(".".join(module.relative_to(ROOT).with_suffix("").parts))
    with closing(Database(empty_url)) as db:
        with pytest.raises(NotReady, match="hubmarket init"):
            require_current(db)
        migrate(db)
        migrate(db)
        require_current(db)
        with db.engine.connect() as connection:
            assert compare_metadata(MigrationContext.configure(connection), Table.metadata) == []


def test_a_newer_versions_database_is_left_alone(town, db):
    with db.transaction() as tx:
        tx.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(NotReady, match="newer version"):
        migrate(db)
    assert (town.http.get("/healthz").status_code, town.http.get("/readyz").status_code) == (200, 503)
