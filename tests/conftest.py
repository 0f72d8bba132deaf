import gc
import os
import shutil
from contextlib import closing

import pytest
from defusedxml import ElementTree
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, settings

from api.server import create_app
from app.accounts.participants import create_first_operator
from app.core import outbound
from app.core.database import Database
from app.core.runs import run
from app.core.schema import migrate
from app.core.settings import Settings
from app.operations.sweep import WORK, sweep
from tests.support.outside import LOOPBACK, Mailbox, Web
from tests.support.servers import Deployment, Postgres, Redis
from tests.support.town import Clock, Town

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(10_000)
pytest_plugins = ["tests.support.commands", "tests.support.console"]
ENGINES = ["sqlite", pytest.param("postgres", marks=pytest.mark.services)]


def pytest_runtest_logfinish():
    """FastAPI's caches keep every test's app alive. Frozen, they no longer cost each full collection seconds."""
    gc.collect()
    gc.freeze()


def pytest_collection_modifyitems(config, items):
    left_out = _passed_before(items)
    if not _is_on("thorough"):
        left_out |= {item for item in items if item.get_closest_marker("thorough")}
        if _is_on("services"):
            left_out |= _second_engines(items)
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


def _is_on(switch):
    return os.environ.get(f"HUBMARKET_TEST_{switch.upper()}") == "1"


def _passed_before(items):
    """In the run whose JUnit report HUBMARKET_TEST_PASSED names."""
    report = os.environ.get("HUBMARKET_TEST_PASSED")
    cases = ElementTree.parse(report).iter("testcase") if report else ()
    passed = {(case.get("classname"), case.get("name")) for case in cases if len(case) == 0}
    return {item for item in items if (item.nodeid.partition(".py::")[0].replace("/", "."), item.name) in passed}


def _second_engines(items):
    """Of a test that runs on both, the Postgres run if it is quick, and the SQLite run if it is slow."""
    by_id = {item.nodeid: item for item in items}
    seconds = set()
    for item in items:
        on_sqlite = by_id.get(item.nodeid.replace("[postgres", "[sqlite").replace("-postgres", "-sqlite"), item)
        if on_sqlite is not item and not item.get_closest_marker("each_engine"):
            seconds.add(on_sqlite if item.get_closest_marker("slow") else item)
    return seconds


def pytest_runtest_setup(item):
    for marker in ("services", "slow"):
        if item.get_closest_marker(marker) and not _is_on(marker):
            stop = pytest.fail if _is_on("no_skips") else pytest.skip
            stop(f"set HUBMARKET_TEST_{marker.upper()}=1 to run this")


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A test that slips cannot reach a real service."""
    resolve = outbound.resolve

    def resolve_loopback(host, port):
        if host != "localhost" and not host.startswith("127."):
            raise OSError("tests look up no other name")
        return resolve(host, port)

    monkeypatch.setattr(outbound, "resolve", resolve_loopback)


@pytest.fixture
def web():
    with closing(Web()) as server:
        yield server


@pytest.fixture
def mailbox():
    with closing(Mailbox()) as server:
        yield server


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


@pytest.fixture
def redis(tmp_path):
    with closing(Redis(tmp_path)) as server:
        yield server


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture
def empty_url(request, engine, tmp_path):
    if engine == "sqlite":
        return f"sqlite:///{tmp_path}/empty.db"
    server = request.getfixturevalue("postgres")
    return server.url(server.new_database())


def _migrated(url):
    with closing(Database(url)) as db:
        migrate(db)


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "template.db"
    _migrated(f"sqlite:///{path}")
    return path


@pytest.fixture(scope="session")
def postgres_template(postgres):
    name = postgres.new_database()
    _migrated(postgres.url(name))
    return name


@pytest.fixture
def database_url(request, engine, tmp_path):
    if engine == "sqlite":
        yield f"sqlite:///{shutil.copy(request.getfixturevalue('sqlite_template'), tmp_path / 'test.db')}"
        return
    server = request.getfixturevalue("postgres")
    name = server.new_database(request.getfixturevalue("postgres_template"))
    yield server.url(name)
    server.sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def clock():
    """A test that overrides this with None runs on the real clock."""
    return Clock()


@pytest.fixture
def db(database_url, clock):
    with closing(Database(database_url, clock=clock)) as database:
        yield database


@pytest.fixture
def app_settings(request, database_url):
    """A test that asks for a web or a mail server gets settings that reach it."""
    mail = request.getfixturevalue("mailbox").settings if "mailbox" in request.fixturenames else {}
    allowed = LOOPBACK if "web" in request.fixturenames else ""
    return Settings(database_url=database_url, broker_url=None, allowed_networks=allowed, **mail)


@pytest.fixture
def operator_key(db):
    with db.transaction() as tx:
        return create_first_operator(tx).api_key


@pytest.fixture(scope="session")
def shared_routes():
    """FastAPI prepares each app's routes anew, at a quarter of a second. They hold no state, so one set serves all."""
    return {}


@pytest.fixture
def town(db, clock, app_settings, operator_key, shared_routes):
    """The API on a real database. Nothing runs in the background: `town.work()` does what is due."""

    def work():
        for kind, subject_id in sweep(db):
            run(db, app_settings, WORK[kind], subject_id)

    app = create_app(db, app_settings)
    app.router.routes = list(shared_routes.setdefault("first", app.router.routes))
    http = TestClient(app)
    return Town(http, operator_key, work=work, **({"clock": clock} if clock else {}))


@pytest.fixture
def deploy(tmp_path):
    made = []

    def deployment(**settings):
        made.append(Deployment(tmp_path, **settings))
        return made[-1]

    yield deployment
    for one in made:
        one.close()
