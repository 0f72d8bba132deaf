"""The client keeps up with the OpenAPI document."""

import copy
import inspect
import re
import subprocess
import sys
import typing
from collections.abc import Iterator
from uuid import uuid4

import httpx
import pytest
from pydantic import BaseModel, RootModel

from hubmarket import generate_client
from hubmarket.client import ApiError, Client


@pytest.fixture(scope="module")
def document():
    return generate_client.openapi_document()


@pytest.mark.slow
def test_the_generated_models_are_current(document):
    assert generate_client.TARGET.read_text() == generate_client.source_of(document), (
        "run: python -m hubmarket.generate_client"
    )


@pytest.mark.slow
def test_a_new_field_reaches_the_generated_models(document):
    changed = copy.deepcopy(document)
    changed["components"]["schemas"]["KeyView"]["properties"]["fee"] = {"type": "string", "format": "decimal"}
    assert "fee: Decimal | None = None" in generate_client.source_of(changed)


def operations(document):
    for path, methods in document["paths"].items():
        if path.startswith("/v1/"):
            yield from ((method.upper(), path, operation) for method, operation in methods.items())


def test_every_operation_has_a_method_that_calls_its_route(document):
    assert [one["operationId"] for *_, one in operations(document) if not hasattr(Client, one["operationId"])] == []
    sent = []
    transport = httpx.MockTransport(lambda request: sent.append(request) or httpx.Response(418))
    client = Client("http://market.test", "secret", transport=transport)
    for method, path, operation in operations(document):
        call = getattr(client, operation["operationId"])
        needed = [p for p in inspect.signature(call).parameters.values() if p.default is p.empty]
        samples = {int: 1, bytes: b"x"}
        with pytest.raises(ApiError):
            answer = call(
                **{p.name: samples.get(p.annotation, str(uuid4())) for p in needed if p.kind != p.VAR_KEYWORD}
            )
            next(answer)
        assert sent[-1].method == method and re.fullmatch(re.sub(r"{\w+}", "[^/]+", path), sent[-1].url.path)
        in_query = {one["name"] for one in operation.get("parameters", []) if one["in"] == "query"}
        assert set(sent[-1].url.params) <= in_query, path


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and not issubclass(annotation, RootModel):
        return [annotation]
    return [model for part in typing.get_args(annotation) for model in models_in(part)]


def properties_of(schema, document):
    if "$ref" in schema:
        return properties_of(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if "properties" in schema:
        return schema["properties"]
    inner = [*schema.get("anyOf", []), schema.get("items"), schema.get("additionalProperties")]
    return {k: v for one in inner if isinstance(one, dict) for k, v in properties_of(one, document).items()}


def test_the_models_fields_are_in_the_schemas(document):
    checked = set()

    def check(annotation, schema):
        for model in models_in(annotation):
            checked.add(model.__name__)
            properties = properties_of(schema, document)
            for name, field in model.model_fields.items():
                assert (field.alias or name) in properties, f"{model.__name__}.{name}"
                check(field.annotation, properties[field.alias or name])

    for *_, operation in operations(document):
        returned = typing.get_type_hints(getattr(Client, operation["operationId"]))["return"]
        if models_in(returned):
            answer = next(found for status, found in operation["responses"].items() if status.startswith("2"))
            schema = answer["content"]["application/json"]["schema"]
            paged = typing.get_origin(returned) is Iterator
            check(returned, properties_of(schema, document)["items"] if paged else schema)
    assert {"Auction", "Slots", "Round", "Totals", "Entry"} <= checked


def test_the_client_loads_no_server_code_and_the_commands_start_without_it():
    script = """
import sys, hubmarket.cli
assert "httpx" not in sys.modules
hubmarket.Client
assert not {"app", "api", "cvxpy"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
