"""Adds the console to the service: its pages, its static files and its error page."""

import gzip
from functools import cache
from http import HTTPStatus
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from pkgutil import iter_modules
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from api import problems
from api.console import pages
from api.console.visits import Visit, new_visit
from api.observing import PROBES

PLOTLY = distribution("plotly")
PLOTLY_PATH = "/vendor/plotly.js"


def mount(app: FastAPI) -> None:
    for module in iter_modules(pages.__path__):
        app.include_router(import_module(f"{pages.__name__}.{module.name}").router)
    app.add_api_route(PLOTLY_PATH, _plotly, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in problems.KINDS:
        app.add_exception_handler(kind, _answer)


def _plotly(request: Request) -> Response:
    headers = {"Cache-Control": "max-age=86400", "ETag": f'W/"{PLOTLY.version}"', "Vary": "Accept-Encoding"}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(_packed_plotly(), headers={**headers, "Content-Encoding": "gzip"}, media_type="text/javascript")
    return Response(gzip.decompress(_packed_plotly()), headers=headers, media_type="text/javascript")


@cache
def _packed_plotly() -> bytes:
    return gzip.compress(Path(str(PLOTLY.locate_file("plotly/package_data/plotly.min.js"))).read_bytes(), 5)


async def _answer(request: Request, error: Exception) -> Response:
    """A program gets a problem document, and a person a page."""
    answer = await problems.answer(request, error)
    path = request.url.path
    if path.startswith("/v1/") or path in PROBES:
        return answer
    visit: Visit = getattr(request.state, "visit", None) or new_visit(request)
    if answer.status_code == HTTPStatus.UNAUTHORIZED:
        back = path + (f"?{request.url.query}" if request.url.query else "")
        return visit.redirect("/login" + (f"?next={quote(back)}" if request.method == "GET" and back != "/" else ""))
    problem = problems.ProblemDocument.model_validate_json(bytes(answer.body))
    return visit.page("error.html", problem.status, problem=problem)
