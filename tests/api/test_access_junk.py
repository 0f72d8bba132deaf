"""Each field of each valid request, replaced by what a slip or a broken program might send."""

import base64
import random
from dataclasses import replace

import pytest

from tests.support.routes import ROUTES
from tests.support.world import restorer

pytestmark = pytest.mark.slow
CURSORS = ['["\\u0000"]', "[1e400]", f"[{10**30}]", '["0001-01-01T00:00:00+23:00",0]', "[[]]"]
TEXTS = [
    "",
    "\x00",
    "9" * 5000,
    "1e999",
    "-1",
    "nan",
    "²",
    "0001-01-01",
    "9999-12-31T23:59-23:00",
    "9999-12-31",
]
VALUES = [*TEXTS, None, 10**30, -1e12, 1e12, 1e-320, 0, True, [], {"\x00": 1}, "\ud800"]
QUERIES = ["cursor", "search", "from", "to", "market", "participant", "auction", "subject", "state", "next"]
MOST_FIELDS = 6


def leaves(document, place=()):
    if not isinstance(document, dict | list):
        yield place
        return
    for key, value in document.items() if isinstance(document, dict) else enumerate(document):
        yield from leaves(value, (*place, key))


def changed(document, place, value):
    if not place:
        return value
    copy = document.copy()
    copy[place[0]] = changed(document[place[0]], place[1:], value)
    return copy


def spoiled(route, use, chance):
    def some(junk):
        # Postgres stores no NUL, so that one is always tried.
        return ["a\x00b", *chance.sample(junk, 3)]

    is_api, query = " /v1/" in route, use.query or {}
    places = list(leaves(use.body or {}))
    for place in chance.sample(places, min(len(places), MOST_FIELDS)):
        yield from (replace(use, body=changed(use.body, place, junk)) for junk in some(VALUES if is_api else TEXTS))
    for name in query:
        yield from (replace(use, query=query | {name: junk}) for junk in some(TEXTS))
    for name in use.files or ():
        yield from (
            replace(use, files={name: junk}) for junk in (b"", b"\x00\xff" * 9, b"PK\x03\x04", b"[]", b"a,b\n,")
        )
    if route.startswith("GET"):
        cursors = [base64.urlsafe_b64encode(text.encode()).decode() for text in CURSORS]
        yield from (replace(use, query=query | {"cursor": junk}) for junk in chance.sample([*cursors, "²", "\x00"], 3))
        if not is_api:
            yield from (replace(use, query=query | {name: chance.choice(TEXTS)}) for name in chance.sample(QUERIES, 4))


def test_junk_is_never_a_fault(world, engine):
    restore = restorer(world.db) if engine == "sqlite" else lambda: None
    chance, faults = random.Random(0), []
    for route, use in sorted(ROUTES.items(), key=lambda item: not item[0].startswith("GET")):
        for junk in spoiled(route, use, chance):
            answer = junk.send(world, "operator" if "operator" in use.allowed else "hub", route)
            if answer.is_server_error:
                faults.append((route, ascii((junk.query, junk.body))[:200]))
            if not route.startswith("GET") and not answer.is_error:
                restore()
    assert not faults, "\n".join(map(str, faults))
