"""Turns a caller's values into the parts of a request."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any
from uuid import UUID

from pydantic import BaseModel

from solvers.errors import invalid, printable

Id = UUID | str
Document = Mapping[str, Any]


def uuid(value: Id) -> UUID:
    """Every id in a path goes through this, so that no text can lead to another route."""
    try:
        return UUID(str(value))
    except ValueError:
        raise invalid("id", f"'{printable(str(value), 12)}…' is not a UUID") from None


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def json_text(document: Any) -> str:
    """NaN is written out, so that the server's refusal names its field."""
    return json.dumps(document, separators=(",", ":"), default=_plain)


def query(fields: Document) -> dict[str, str]:
    return {name: str(value) for name, value in given(**fields).items()}


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, UUID):
        return str(value)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise invalid("", f"a {type(value).__name__} cannot be sent as JSON")
