"""The server's answers. Most are generated from its OpenAPI document; those that cannot be are written here."""

from typing import Any, Generic, TypeVar

from pydantic import Field, RootModel

from hubmarket.client.base import Answer as Answer
from hubmarket.client.base import Slots as Slots
from hubmarket.client.generated import *  # noqa: F403
from hubmarket.client.generated import FieldProblem
from solvers.errors import Question
from solvers.result import Result

T = TypeVar("T")
AnyDocument = RootModel[dict[str, Any]]


class Page(Answer, Generic[T]):
    items: list[T]
    next_cursor: str | None


class ProblemDocument(Answer):
    """Needs only `detail`, since a proxy may answer in the server's place."""

    detail: str
    errors: list[FieldProblem] = Field(default_factory=list)
    question: Question | None = None


class PublishedResult(Result):
    horizon: Slots
