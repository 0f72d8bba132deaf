"""For routes that answer with a file, or perhaps with a job."""

from typing import Any

from fastapi import Response

from app.core.downloads import Download
from app.core.views import View
from app.studies.jobs import JobView
from workers.sweeper import Hint


def file_of(*media_types: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {kind: {} for kind in media_types}}}}


def as_response(download: Download) -> Response:
    return Response(download.content, media_type=download.media_type, headers=download.headers)


def answer_or_job(answer: View, hint: Hint) -> Response:
    """Answers 202 with a job, and tells a worker of it."""
    if isinstance(answer, JobView):
        hint("job", answer.id)
    return Response(
        answer.model_dump_json(), 202 if isinstance(answer, JobView) else 200, media_type="application/json"
    )
