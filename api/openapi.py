"""Completes the OpenAPI document with each mechanism's config and bid, and with the problem documents."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from api.problems import MEDIA_TYPE, ProblemDocument
from app.markets.catalogue import list_mechanisms
from solvers.advice.request import AdviceFields
from solvers.cases import CaseDocument
from solvers.dispatch.fleet import Fleet
from solvers.registry import all_mechanisms

REFERENCE = "#/components/schemas/{model}"
DESCRIPTION = """\
Local day-ahead markets for electricity, heat and cooling.

1. An operator creates **participants** and a **market**, adds the members, and opens an **auction**.
2. Each member sends a sealed **bid** before the gate closes.
3. A worker clears the auction. Its **result** and its **ledger** entries are published together.

Press *Authorize* and paste an API key; `hubmarket init` prints the operator's.

`_kw` is mean power in a slot, `_kwh` is energy, and prices are currency per kWh. A series is one number, or a list with
one number for each slot. Positive energy is taken by a participant, and a positive payment is paid by it. Posted money
is a decimal string. Unknown fields are errors. Errors are RFC 9457 problem documents.
"""


class AdviceDocument(CaseDocument, AdviceFields):
    """A network case with the caller's own estimate of the others' bids, and the hub to advise."""


def complete(document: dict[str, Any]) -> dict[str, Any]:
    mechanisms = all_mechanisms()
    models: dict[str, list[type[BaseModel]]] = {
        "config": [mechanism.config for mechanism in mechanisms],
        "bid": [mechanism.bid for mechanism in mechanisms],
        "advice": [AdviceDocument],
        "fleet": [Fleet],
    }
    wanted: list[type[BaseModel]] = [*(model for some in models.values() for model in some), ProblemDocument]
    references, found = models_json_schema([(model, "validation") for model in wanted], ref_template=REFERENCE)
    schemas = document["components"]["schemas"]
    for name, schema in found["$defs"].items():
        schemas.setdefault(name, schema)
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    _fill(document, {kind: [references[model, "validation"] for model in some] for kind, some in models.items()})

    problem = {MEDIA_TYPE: {"schema": references[ProblemDocument, "validation"]}}
    for path in document["paths"].values():
        for operation in path.values():
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {"description": "Refused; `detail` says why.", "content": problem}
            operation["responses"]["503"] = {"description": "Not available; try again.", "content": problem}
    _add_examples(document["paths"])
    return document


def _fill(node: Any, choices: dict[str, list[dict[str, Any]]]) -> None:
    """Which model a config or bid must fit depends on the market, so routes take them as plain objects."""
    if isinstance(node, dict) and "x-document" in node:
        node.pop("additionalProperties", None)
        node["anyOf"] = choices[node.pop("x-document")]
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            _fill(child, choices)


def _add_examples(paths: dict[str, Any]) -> None:
    market = paths["/v1/markets"]["post"]["requestBody"]["content"]["application/json"].setdefault("examples", {})
    bid = paths["/v1/auctions/{auction_id}/bid"]["put"]["requestBody"]["content"]["application/json"]
    common = {"currency": "EUR", "timezone": "Europe/Berlin", "slot_minutes": 60, "schedule": {"gate_time": "12:00"}}
    for one in list_mechanisms().items:
        value = {"name": one.title, "mechanism": one.name, **common, "config": one.example_config}
        market[one.name] = {"summary": f"{one.title} (synthetic)", "value": value}
        bid.setdefault("examples", {})[one.name] = {"summary": f"{one.title} (synthetic)", "value": one.example_bid}
