import pytest
from fastapi.testclient import TestClient

from api import rate_limit
from api.rate_limit import Buckets
from api.server import create_app
from app.core.settings import Settings
from hubmarket import Client
from hubmarket.demo.serving import serving
from tests.support.town import User

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])
BURST = 5


@pytest.fixture
def limited(db, database_url, monkeypatch):
    """A second process of the town, whose buckets take minutes to earn a token."""
    monkeypatch.setattr(rate_limit, "BURST_SECONDS", BURST * 100)
    return TestClient(create_app(db, Settings(database_url=database_url, requests_per_second=0.01)))


def statuses(user, count):
    return [user.send("GET", "/v1/me").status_code for _ in range(count)]


def test_each_key_has_its_own_burst_and_a_refused_request_does_nothing(town, limited):
    operator, home = User(limited, town.operator.api_key), User(limited, town.person("home").api_key)
    assert statuses(operator, BURST) == [200] * BURST
    refused = operator.send("POST", "/v1/participants", {"name": "late", "role": "prosumer"})
    assert refused.status_code == refused.json()["status"] == 429
    assert 60 < int(refused.headers["retry-after"]) <= 100
    assert "late" not in str(town.operator.get("/v1/participants"))
    assert statuses(home, BURST + 1) == [200] * BURST + [429]


def test_made_up_keys_share_their_address_and_lock_nobody_else_out(town, limited, sign_in):
    assert [statuses(User(limited, f"hm_{n}"), 1)[0] for n in range(BURST + 1)] == [401] * BURST + [429]
    assert limited.get("/login").status_code == 429
    assert statuses(User(limited, town.operator.api_key), BURST + 1) == [200] * BURST + [429]
    session = {"Cookie": f"hubmarket_session={sign_in().http.cookies['hubmarket_session']}"}
    assert [limited.get("/account", headers=session).status_code for _ in range(BURST + 1)] == [200] * BURST + [429]
    assert limited.get("/readyz").is_success
    assert TestClient(limited.app, client=("127.0.0.2", 1)).get("/login").is_success


def test_many_members_behind_one_address_leave_its_bucket_full(town, limited):
    for n in range(2 * BURST):
        assert statuses(User(limited, town.person(f"home {n}").api_key), 1) == [200]
    assert limited.get("/login").is_success


def test_buckets_refill_up_to_the_burst_and_are_bounded(engine, monkeypatch):
    monkeypatch.setattr(rate_limit, "MOST_BUCKETS", 3)
    seconds = [0.0]
    buckets = Buckets(2, lambda: seconds[0])
    for seconds[0], earned in ((0, 20), (1, 2), (1000, 20)):
        assert [buckets.take("key") for _ in range(earned + 1)] == [0] * earned + [0.5]
    for other in range(10):
        buckets.take(other)
        assert buckets.take("key") > 0 and len(buckets.levels) <= 3


@pytest.mark.slow
def test_the_client_waits_out_the_limit_and_enrols_everyone(db, database_url, operator_key, monkeypatch):
    monkeypatch.setattr(rate_limit, "BURST_SECONDS", 1)
    app = create_app(db, Settings(database_url=database_url, requests_per_second=5))
    with serving(app, "127.0.0.1", 0) as url, Client(url, operator_key) as client:
        made = {client.create_participant(f"home {n}", "prosumer").name for n in range(12)}
    assert len(made) == 12
    assert app.state.metrics.get_sample_value("hubmarket_request_seconds_count", {"route": "other", "status": "429"})
