"""For routes that answer with a file."""

from typing import Any

from fastapi import Response

from app.core.downloads import Download


def file_of(*media_types: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {kind: {} for kind in media_types}}}}


def as_response(download: Download) -> Response:
    return Response(download.content, media_type=download.media_type, headers=download.headers)
