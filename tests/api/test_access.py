"""Every route, tried by every kind of caller. The expectations stand in tests/support/routes.py."""

from dataclasses import replace

import pytest
from fastapi.routing import iter_route_contexts

from tests.support.console import text_of
from tests.support.routes import PUBLIC, ROUTES, SIGNED_IN, STATIC, csrf_of
from tests.support.world import SEALED, contents, restorer

on_sqlite = pytest.mark.parametrize("engine", ["sqlite"])
# Here the caller's own part is looked for, and one that has none is told so.
NOTHING_OF_ITS_OWN = {
    "PUT /v1/auctions/{auction_id}/rounds/{number}": 409,
    "POST /v1/auctions/{auction_id}/dispatch": 409,
    "POST /auctions/{auction_id}/dispatch": 409,
}


def outcome(answer):
    return "sign in" if answer.headers.get("location", "").startswith("/login") else answer.status_code


def refusals(route, caller):
    if caller in SIGNED_IN:
        return {403, 404, NOTHING_OF_ITS_OWN.get(route)}
    if " /v1/" in route:
        return {403 if caller.startswith("suspended") else 401}
    return {"sign in"}


@on_sqlite
def test_every_route_states_who_may_use_it(town):
    table = [route for route in iter_route_contexts(town.http.app.routes) if route.path not in STATIC]
    served = {f"{method} {route.path}" for route in table for method in route.methods or ["ANY"]}
    assert served - {"HEAD /openapi.json"} == set(ROUTES)


@pytest.mark.slow
def test_all_others_are_refused_and_change_nothing(world):
    before, wrong = contents(world.db), []
    for route, use in ROUTES.items():
        for caller in sorted(PUBLIC - use.allowed):
            answer = use.send(world, caller, route)
            if outcome(answer) not in refusals(route, caller) or SEALED in answer.text:
                wrong.append((route, caller, outcome(answer)))
    assert not wrong, "\n".join(map(str, wrong))
    assert contents(world.db) == before


@on_sqlite
@pytest.mark.slow
def test_those_allowed_succeed_with_the_same_requests_and_see_no_sealed_bid(world):
    restore, wrong, saw_the_bid = restorer(world.db), [], set()
    for route, use in ROUTES.items():
        for caller in sorted(use.allowed):
            answer = use.send(world, caller, route)
            if answer.is_error or (outcome(answer) == "sign in" and route not in ("POST /logout", "POST /forgotten")):
                wrong.append((route, caller, outcome(answer), text_of(answer)[-300:]))
            if SEALED in answer.text:
                saw_the_bid.add(caller)
            if not route.startswith("GET"):
                restore()
    assert not wrong, "\n".join(map(str, wrong))
    assert saw_the_bid == {"home"}


@pytest.mark.slow
@on_sqlite
def test_no_form_is_taken_without_its_own_csrf_token(world):
    before = contents(world.db)
    for route, use in ROUTES.items():
        if route.startswith("POST") and " /v1/" not in route:
            for token in ("", csrf_of(world.tokens["suspended member"])):
                answer = use.send(world, min(use.allowed), route, csrf_token=token)
                assert answer.status_code == 403 and "out of date" in answer.text, route
    assert contents(world.db) == before


@pytest.mark.slow
def test_the_ids_of_another_participant_open_nothing(world):
    ids, neighbour, before = world.ids, world.users["neighbour"], contents(world.db)
    for route in (route for route in ROUTES if "{key_id}" in route):
        own_path = replace(ROUTES[route], ids={"participant_id": "neighbour"})
        assert own_path.send(world, "neighbour", route).status_code == 404
    assert contents(world.db) == before

    assert world.users["home"].get("/v1/ledger", participant_id=ids["home"])["items"]
    for query in ({}, {"participant_id": ids["home"]}, {"auction_id": ids["published"]}, {"market_id": ids["market"]}):
        assert "participant:home" not in neighbour.send("GET", "/v1/ledger", params=query).text
    assert neighbour.get("/v1/jobs", auction_id=ids["awarded"])["items"] == []
    assert neighbour.get(f"/v1/auctions/{ids['published']}/result")["participants"] == {}
    assert list(world.users["hub"].get(f"/v1/auctions/{ids['published']}/result")["participants"]) == ["hub"]
    for path in ("/v1/markets", "/v1/auctions", "/v1/ledger", "/v1/jobs"):
        assert world.users["stranger"].get(path)["items"] == []
    # No page or list that a neighbour can open gives away who else takes part.
    for route, use in ROUTES.items():
        if route.startswith("GET") and "neighbour" in use.allowed:
            assert ids["home"] not in use.send(world, "neighbour", route).text, route


@pytest.mark.slow
@on_sqlite
def test_a_key_is_no_session_and_a_session_no_key(world):
    http, key, token = world.town.http, world.users["operator"].api_key, world.tokens["operator"]
    for headers in ({"Cookie": f"hubmarket_session={token}"}, {"Authorization": f"Bearer {token}"}):
        assert http.get("/v1/me", headers=headers).status_code == 401
    for headers in ({"Cookie": f"hubmarket_session={key}"}, {"Authorization": f"Bearer {key}"}):
        assert outcome(http.get("/account", headers=headers, follow_redirects=False)) == "sign in"


@pytest.mark.slow
@on_sqlite
def test_a_read_only_key_reads_the_plan_and_nothing_else(world):
    home = world.users["home"]
    home.api_key = home.post(f"/v1/participants/{home.id}/keys", {"read_only": True})["api_key"]
    before = contents(world.db)
    statuses = {route: use.send(world, "home", route).status_code for route, use in ROUTES.items() if " /v1/" in route}
    assert statuses == {route: 200 if route.startswith("GET /v1/plan") else 403 for route in statuses}
    assert contents(world.db) == before
