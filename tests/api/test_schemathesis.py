"""Requests made from the OpenAPI document, against a server on loopback. HUBMARKET_TEST_EXAMPLES=100 runs longer."""

import os
from contextlib import nullcontext

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from hubmarket.demo.serving import serving
from tests.support.routes import ROUTES, USUAL_IDS

pytestmark = pytest.mark.slow
EXAMPLES = int(os.environ.get("HUBMARKET_TEST_EXAMPLES", 4))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
# What ends an auction or shuts a caller out comes last, so that the rest still meets a living town.
ENDINGS = ("/close", "/cancel", "/retry", "/participants/{participant_id}")


def turn(operation):
    method = operation.method.upper()
    return method != "GET", method == "DELETE" or operation.path.endswith(ENDINGS), operation.label


@pytest.mark.thorough
def test_no_request_meets_a_fault_or_a_reply_outside_the_schema(world):
    schema = schemathesis.openapi.from_dict(world.town.http.get("/openapi.json").json())
    operations = sorted((found.ok() for found in schema.get_all_operations()), key=turn)
    assert {one.label for one in operations} >= {route for route in ROUTES if " /v1/" in route}
    faults = {}
    # Without its lifespan the server runs nothing in the background, so the town changes only by these requests.
    app = world.town.http.app
    app.router.lifespan_context = lambda _: nullcontext()
    with serving(app, "127.0.0.1", 0) as url:
        for operation in operations:
            try:
                try_operation(world, url, operation)
            except BaseExceptionGroup as found:
                faults[operation.label] = "\n".join(map(str, found.exceptions))
    assert not faults, "\n".join(f"{label}: {fault}" for label, fault in faults.items())


def try_operation(world, url, operation):
    use = ROUTES[operation.label]
    caller = "operator" if "operator" in use.allowed else "hub"
    real_ids = {place: world.ids[name] for place, name in (USUAL_IDS | use.ids).items()}
    # Generated bodies seldom pass every rule, so one that is known to do so shows the reply of a success.
    answer = use.send(world, caller, operation.label)
    if answer.content and "json" in answer.headers["content-type"]:
        operation.validate_response(answer, case=operation.Case(path_parameters=real_ids | {"number": 0}))

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]))
    def attempt(case):
        case.path_parameters = {name: real_ids.get(name, sent) for name, sent in (case.path_parameters or {}).items()}
        case.headers["Authorization"] = f"Bearer {world.users[caller].api_key}"
        case.call_and_validate(base_url=url, checks=CHECKS)

    attempt()
