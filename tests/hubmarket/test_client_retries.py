"""The client against a scripted transport, for faults that a sound server does not make."""

import pickle
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from functools import partial
from uuid import uuid4

import httpx
import pytest

from hubmarket import InvalidInput
from hubmarket.client import ApiError, Client, ClientError, Unreachable
from tests.support.town import id_of, wants

KEY, ID = "very-secret", uuid4()
ME = {"id": str(ID), "name": "a", "role": "new", "created_at": "2025-01-01T00:00:00Z", "suspended_at": None}
GOOD = httpx.Response(200, json=ME | {"api_key": "other", "added_later": 1})
NOT_DONE = [httpx.ConnectError("refused"), httpx.ConnectTimeout(""), httpx.PoolTimeout(""), httpx.Response(429)]
MAYBE_DONE = [httpx.ReadTimeout(""), httpx.RemoteProtocolError("cut"), *map(httpx.Response, (502, 503, 504))]


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("hubmarket.client.connection.sleep", taken.append)
    return taken


def scripted(*outcomes, **options):
    left = list(outcomes)

    def answer(request):
        if isinstance(outcome := left.pop(0), Exception):
            raise outcome
        return outcome

    return Client("http://market.test", KEY, transport=httpx.MockTransport(answer), **options)


@pytest.mark.parametrize("fault", NOT_DONE + MAYBE_DONE, ids=repr)
def test_a_read_is_sent_again_and_keeps_new_fields(fault, pauses):
    assert scripted(fault, GOOD).get_me().model_extra["added_later"] == 1
    assert len(pauses) == 1


@pytest.mark.parametrize("fault", NOT_DONE, ids=repr)
def test_a_post_that_was_not_processed_is_sent_again(fault, pauses):
    assert scripted(fault, GOOD).create_participant("a", "prosumer").id == ID


@pytest.mark.parametrize("fault", MAYBE_DONE, ids=repr)
def test_a_post_that_may_have_been_processed_is_not(fault, pauses):
    with pytest.raises(ClientError, match=r"may have taken effect|HTTP 50"):
        scripted(fault, GOOD).create_participant("a", "prosumer")
    assert pauses == []


@pytest.mark.parametrize("status", [301, 401, 409, 422, 500])
def test_other_answers_are_final(status, pauses):
    with pytest.raises(ApiError) as refused:
        scripted(httpx.Response(status, text="<html>"), GOOD).get_me()
    assert refused.value.status == status


def test_pauses_double_up_to_a_limit_and_attempts_run_out(pauses):
    with pytest.raises(Unreachable, match=r"refused$"):
        scripted(*[NOT_DONE[0]] * 9, GOOD, retries=8).get_me()
    assert all(most / 2 <= pause <= most for pause, most in zip(pauses, [0.25, 0.5, 1, 2, 4, 8, 8, 8], strict=True))


def test_retry_after_is_obeyed_up_to_a_minute(pauses):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=30), usegmt=True)
    busy = [httpx.Response(503, headers={"Retry-After": value}) for value in ("60", soon, "never", "61")]
    with pytest.raises(ApiError):
        scripted(*busy, GOOD).get_me()
    assert pauses == [60, pytest.approx(25, abs=5), pytest.approx(0.75, abs=0.25)]


@pytest.mark.parametrize(
    "fault",
    [httpx.Response(400, json={"detail": f"bad {KEY}\x1b"}), httpx.ReadError(KEY), httpx.Response(200, text=KEY)],
)
def test_no_error_holds_the_key(fault):
    client = scripted(fault, retries=0)
    with pytest.raises(ClientError) as raised:
        client.get_me()
    error = raised.value
    assert KEY not in f"{error} {error!r} {client!r}" and str(error).isprintable()
    assert error.__context__ is None and str(pickle.loads(pickle.dumps(error))) == str(error)


def test_text_in_place_of_an_id_is_refused_before_it_is_sent():
    with pytest.raises(InvalidInput, match="not a UUID"):
        scripted().get_auction("../me")


@pytest.mark.parametrize(
    ("url", "key", "field"),
    [
        ("", KEY, "HUBMARKET_URL"),
        ("market.test:8000", KEY, "url"),
        ("http://market.test:99999", KEY, "url"),
        ("http://me:word@market.test", KEY, "url"),
        ("http://market.test", " ", "HUBMARKET_API_KEY"),
        ("http://market.test", f"{KEY}\nmore", "api_key"),
    ],
)
def test_bad_settings_are_named(url, key, field):
    with pytest.raises(InvalidInput) as raised:
        Client(url, key)
    assert raised.value.problems[0].field == field and KEY not in str(raised.value)


@pytest.mark.parametrize("lost", MAYBE_DONE, ids=repr)
def test_a_refusal_after_a_lost_answer_is_not_reported_as_one(lost, pauses):
    with pytest.raises(Unreachable, match="may have taken effect"):
        scripted(lost, httpx.Response(409)).cancel_auction(ID)
    with pytest.raises(Unreachable, match="may have taken effect"):
        scripted(lost, httpx.Response(409), *[NOT_DONE[0]] * 5).put_bid(ID, {})
    with pytest.raises(ApiError, match="HTTP 422"):
        scripted(lost, httpx.Response(422)).put_bid(ID, {})


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize("arrives", [True, False])
@pytest.mark.parametrize("withdraws", [False, True])
def test_the_client_looks_whether_a_bid_with_a_lost_answer_is_stored(town, pauses, arrives, withdraws):
    market = town.market()
    home = town.person("home", market)
    auction = town.auction(market)
    home.bid(auction, wants(1))

    def gateway(request):
        """Loses the first answer, or the request itself. The gate closes before the next."""
        is_first = not pauses
        if arrives or not is_first:
            answer = town.http.request(
                request.method, str(request.url), content=request.content, headers=dict(request.headers)
            )
        if is_first:
            town.operator.post(f"{auction}/close")
            return httpx.Response(504)
        return httpx.Response(answer.status_code, content=answer.content)

    client = Client("http://testserver", home.api_key, transport=httpx.MockTransport(gateway))
    send = (
        partial(client.withdraw_bid, id_of(auction)) if withdraws else partial(client.put_bid, id_of(auction), wants(2))
    )
    if arrives:
        assert send().version == 2
    else:
        with pytest.raises(ApiError, match="the gate has closed"):
            send()
