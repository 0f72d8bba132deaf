"""Writes the client's generated.py from the server's OpenAPI document: python -m hubmarket.generate_client

It stands outside the client, so that it runs when the models are broken. It needs the `test` and `lint` extras.
"""

import json
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from api.server import create_app
from app.core.database import Database
from app.core.settings import Settings

Schema = dict[str, Any]
TARGET = Path(__file__).parent / "client" / "generated.py"
HEADER = '''"""The server's answers. Do not edit: `python -m hubmarket.generate_client` writes this file.

States and roles are plain text, so that a newer server may add some.
"""'''

RENAMED = {
    "EntryView": "LedgerEntry",
    "DeliveryView": "NoticeDelivery",
    "FieldView": "FeedField",
    "OrderDraft": "Draft",
    "Problem": "FieldProblem",
    "RunView": "InvoiceRun",
    "SiteView": "DescribedSite",
    "SourceView": "FeedSource",
    "UploadView": "FeedUpload",
    "WishesView": "NoticeWishes",
}
"""Any other class has its schema's name, without `View`."""
PARENTS = {
    "AcceptedBid": "Receipt",
    "AuctionDetail": "Auction",
    "AuctionFigures": "Figures",
    "ChangedMarket": "Market",
    "ChangedParticipant": "Participant",
    "CorrectionReceipt": "Correction",
    "EarlierLine": "StatementLine",
    "CreatedParticipant": "Participant",
    "CreatedWebhook": "Webhook",
    "FleetDetail": "Fleet",
    "InvoiceDetail": "Invoice",
    "IssuedKey": "Key",
    "JobDetail": "Job",
    "ListedMember": "MemberRecord",
    "LoadDraft": "Draft",
    "MarketTerms": "Terms",
    "TermsReceipt": "MarketTerms",
    "StandingBid": "Receipt",
    "StoredBid": "Receipt",
    "Totals": "Figures",
}
"""OpenAPI does not say which class extends which."""
BASES = {"Receipt": "hubmarket.client.base.Hashed"}
IMPORTED = {
    "BeforeAndAfter": "solvers.result.BeforeAndAfter",
    "Choice": "solvers.errors.Choice",
    "Question": "solvers.errors.Question",
    "Horizon": "hubmarket.client.base.Slots",
}
PLAIN_DICTS = {"CarrierPrices", "CaseDocument", "Result", "Schedule", "SeriesReport", "Site", "Tariff"}
NEVER_SHOWN = {"api_key", "secret"}
OPTIONAL = {("CurrencyAccount", "adjustments"), ("Mechanism", "summary")}
"""Fields without which a released program may build the class."""


def openapi_document() -> Schema:
    with tempfile.TemporaryDirectory() as folder:
        url = f"sqlite:///{folder}/unused.db"
        with closing(Database(url)) as db:
            return create_app(db, Settings(database_url=url, broker_url=None)).openapi()


def source_of(document: Schema) -> str:
    """The text of generated.py."""
    options = [
        *("--input-file-type", "jsonschema", "--output-model-type", "pydantic_v2.BaseModel"),
        *("--base-class", "hubmarket.client.base.Answer", "--output-datetime-class", "datetime"),
        *("--target-python-version", "3.11", "--field-extra-keys", "repr", "--custom-file-header", HEADER),
        *("--skip-root-model", "--strict-nullable", "--disable-future-imports", "--formatters", "builtin"),
    ]
    source = _run(["datamodel_code_generator", *options], json.dumps({"$defs": _classes(document)}))
    source = _run(["ruff", "check", "--select", "I,F401", "--fix", "--quiet", "--stdin-filename", str(TARGET)], source)
    return _run(["ruff", "format", "--stdin-filename", str(TARGET)], source)


def _run(module_and_options: list[str], text: str) -> str:
    command = [sys.executable, "-m", *module_and_options]
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


def _classes(document: Schema) -> dict[str, Schema]:
    """By the client's name, the schema of every answer and of all that it holds."""
    schemas = document["components"]["schemas"]
    waiting: list[str] = []
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for answer in operation["responses"].values():
                for content in answer.get("content", {}).values() if path.startswith("/v1/") else ():
                    _loosened(content.get("schema", {}), waiting)
    classes: dict[str, Schema] = {}
    while waiting:
        name = waiting.pop()
        if _class_name(name) not in classes:
            classes[_class_name(name)] = _class_schema(_class_name(name), schemas[name], waiting)
    classes["Figures"] = _without(classes["Totals"], {"auctions"})
    whole = dict(classes)
    for child, parent in PARENTS.items():
        own = _without(whole[child], set(whole[parent]["properties"]))
        classes[child] = {"allOf": [{"$ref": f"#/$defs/{parent}"}, own]}
    written_by_hand = ("Page_", "ProblemDocument")
    return {name: classes[name] for name in sorted(classes) if not name.startswith(written_by_hand)}


def _class_name(schema_name: str) -> str:
    return RENAMED.get(schema_name, schema_name.removesuffix("View"))


def _class_schema(name: str, schema: Schema, waiting: list[str]) -> Schema:
    fields = {field: _loosened(one, waiting) for field, one in schema["properties"].items()}
    for field in NEVER_SHOWN & fields.keys():
        fields[field]["repr"] = False
    required = [field for field in schema.get("required", []) if (name, field) not in OPTIONAL]
    base = {"customBasePath": BASES[name]} if name in BASES else {}
    return {"type": "object", "properties": fields, "required": required, **base}


def _without(schema: Schema, fields: set[str]) -> Schema:
    kept = {field: one for field, one in schema["properties"].items() if field not in fields}
    return {"type": "object", "properties": kept, "required": [field for field in schema["required"] if field in kept]}


def _loosened(schema: Schema, waiting: list[str]) -> Schema:
    """A field's type without limits or choices, which a newer server may widen. Notes the classes that it names."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name in IMPORTED:
            return {"type": "string", "customTypePath": IMPORTED[name]}
        if name in PLAIN_DICTS:
            return {"type": "object"}
        waiting.append(name)
        return {"$ref": f"#/$defs/{_class_name(name)}"}
    loose: Schema = {key: schema[key] for key in ("type", "format", "default") if key in schema}
    if "anyOf" in schema:
        # The server may fill a field from stored JSON text, but it never answers with that text.
        choices = [_loosened(one, waiting) for one in schema["anyOf"] if "contentSchema" not in one]
        return loose | (choices[0] if len(choices) == 1 else {"anyOf": choices})
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            loose[key] = _loosened(schema[key], waiting)
    return loose


if __name__ == "__main__":
    TARGET.write_text(source_of(openapi_document()))
