"""Every error leaves as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.core.database import OUTAGES
from app.core.errors import Refusal
from app.core.views import View
from solvers.errors import CannotClear, InvalidInput, Problem, Question, from_validation

logger = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"
KINDS = (RequestValidationError, InvalidInput, CannotClear, Refusal, HTTPException, *OUTAGES)
READ_ONLY = "25006"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class ProblemDocument(View):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Problem]
    """For bad input: each field at fault, and the cause."""
    question: Question | None = None
    """Only where a file leaves something open: every choice, and the file's first rows."""


def problem(
    status: int,
    detail: str,
    errors: Sequence[Problem] = (),
    headers: Mapping[str, str] | None = None,
    question: Question | None = None,
) -> Response:
    document = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(errors), question=question
    )
    text = document.model_dump_json(exclude=None if question else {"question"})
    return Response(text, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


async def answer(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        # The first part of each place says only "body", "query" or "path".
        error = from_validation({**found, "loc": found["loc"][1:] or found["loc"]} for found in error.errors())
    if isinstance(error, InvalidInput):
        return problem(422, str(error), error.problems, question=error.question)
    if isinstance(error, CannotClear):
        return problem(422, str(error))
    if isinstance(error, Refusal):
        return problem(error.status, str(error))
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, headers=error.headers)
    is_read_only = getattr(getattr(error, "orig", None), "sqlstate", None) == READ_ONLY
    trouble = "the database is read-only" if is_read_only else "the database cannot be reached"
    logger.error(trouble, exc_info=error)
    return problem(503, f"{trouble}; try again")
