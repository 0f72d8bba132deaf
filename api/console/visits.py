"""One request to the console: who is there, what was typed, and the ways to answer."""

import hmac
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, partial
from typing import Annotated, Any
from urllib.parse import quote, unquote
from zoneinfo import ZoneInfo

from fastapi import APIRouter, BackgroundTasks, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse

from api.body_limit import LARGEST_BODY_BYTES
from api.console.forms import Form
from api.console.rendering import templates
from api.credentials import SESSION_COOKIE
from api.proxies import under_sub_path
from app.accounts import managers, sessions
from app.accounts.caller import Caller, require_operator
from app.core.database import Database, now
from app.core.downloads import Download
from app.core.errors import Forbidden, Unauthorized
from app.core.settings import Settings
from app.core.views import Paging
from solvers.documents import sha256
from solvers.fields import known_zone
from workers.sweeper import Hint

NOTICE_COOKIE = "hubmarket_notice"
ACTS_FOR_COOKIE = "hubmarket_acts_for"
ZONE_COOKIE = "hubmarket_zone"
ROWS_PER_PAGE = 50
MOST_FORM_FIELDS = 50_000
HEADERS = {
    # Plotly writes style elements, so styles may be inline. Scripts may not.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass
class Visit:
    request: Request
    token: str
    """Before signing in, a random one that is stored nowhere: it still ties the form to this browser."""
    signed_in: Caller | None = None
    form: Form = field(default_factory=Form)
    later: BackgroundTasks = field(default_factory=BackgroundTasks)

    @property
    def caller(self) -> Caller:
        if self.signed_in is None:
            raise Unauthorized("sign in first")
        return self.signed_in

    @property
    def db(self) -> Database:
        db: Database = self.request.app.state.db
        return db

    @property
    def settings(self) -> Settings:
        settings: Settings = self.request.app.state.settings
        return settings

    @property
    def bid_bytes(self) -> int:
        return self.settings.bid_bytes

    @property
    def public_url(self) -> str:
        """The console's address, to be shown. E-mails never use the one that a request claims."""
        return self.settings.public_url or str(self.request.base_url).rstrip("/")

    @property
    def hint(self) -> Hint:
        """Tells a worker of an auction or a job, once the answer has left."""
        return partial(self.later.add_task, self.request.app.state.runner.hint)

    @property
    def csrf_token(self) -> str:
        """A form that was loaded for one managed participant cannot be sent for another."""
        acts_for = f" {self.signed_in.id}" if self.signed_in and self.signed_in.manager else ""
        return sha256(f"csrf {self.token}{acts_for}")

    @property
    def paging(self) -> Paging:
        return Paging(ROWS_PER_PAGE, self.request.query_params.get("cursor") or None)

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    @property
    def notice(self) -> str:
        return unquote(self.request.cookies.get(NOTICE_COOKIE, ""))

    @cached_property
    def now(self) -> datetime:
        with self.db.reading() as tx:
            return now(tx)

    @cached_property
    def zone(self) -> str:
        """The browser's, for times that belong to no market."""
        try:
            return known_zone(self.request.cookies.get(ZONE_COOKIE, ""))
        except ValueError:
            return "UTC"

    @property
    def today(self) -> date:
        return self.now.astimezone(ZoneInfo(self.zone)).date()

    def page(self, template: str, status: int = 200, **context: Any) -> Response:
        html = templates.get_template(template).render(visit=self, form=self.form, **context)
        html = under_sub_path(html, self.settings.sub_path)
        response = self._finished(HTMLResponse(html, 422 if self.form.problems and status == 200 else status))
        if self.notice:
            response.delete_cookie(NOTICE_COOKIE, path=self.settings.sub_path or "/")
        return response

    def redirect(self, path: str, notice: str = "") -> Response:
        """`notice` is shown at the top of the next page."""
        response = self._finished(RedirectResponse(path, 303))
        if notice:
            self._set_cookie(response, NOTICE_COOKIE, quote(notice[:400]))
        return response

    def act_for(self, participant_id: str) -> Response:
        """Leads to the overview, from where on the browser acts for that participant, or if empty for itself."""
        response = self.redirect("/")
        self._set_cookie(response, ACTS_FOR_COOKIE, participant_id)
        return response

    def download(self, download: Download) -> Response:
        return self._finished(Response(download.content, media_type=download.media_type, headers=download.headers))

    def _finished(self, response: Response) -> Response:
        response.headers.update(HEADERS)
        if self.token != self.request.cookies.get(SESSION_COOKIE):
            self._set_cookie(response, SESSION_COOKIE, self.token)
        return response

    def _set_cookie(self, response: Response, name: str, value: str) -> None:
        is_secure = self.request.url.scheme == "https"
        path = self.settings.sub_path or "/"
        response.set_cookie(name, value, path=path, httponly=True, samesite="lax", secure=is_secure)


def new_visit(request: Request) -> Visit:
    return Visit(request, request.cookies.get(SESSION_COOKIE) or sessions.new_token())


async def _visit(request: Request, later: BackgroundTasks) -> Visit:
    visit = request.state.visit = new_visit(request)
    visit.later, visit.signed_in = later, await run_in_threadpool(_holder, visit)
    if request.method != "POST":
        visit.form.values = dict(request.query_params)
        return visit
    async with request.form(max_fields=MOST_FORM_FIELDS, max_files=10, max_part_size=LARGEST_BODY_BYTES) as sent:
        for name, value in sent.items():
            if isinstance(value, str):
                visit.form.values[name] = value
            else:
                visit.form.files[name] = await value.read()
    visit.form.take_picks()
    if not hmac.compare_digest(visit.form.text("csrf_token").encode(), visit.csrf_token.encode()):
        raise Forbidden("this form is out of date, or came from another site; load the page again")
    return visit


def _holder(visit: Visit) -> Caller | None:
    with visit.db.reading() as tx:
        holder = sessions.holder(tx, visit.token)
        if holder and (managed := visit.request.cookies.get(ACTS_FOR_COOKIE)):
            # Once an appointment has ended, the manager is itself again, and its pages say so.
            with suppress(Forbidden):
                return managers.acting_for(tx, holder, managed)
        return holder


Visiting = Annotated[Visit, Depends(_visit)]


async def _signed_in(visit: Visiting) -> Caller:
    return visit.caller


async def _operator(visit: Visiting) -> None:
    require_operator(visit.caller)


def console_router(*, public: bool = False, operator_only: bool = False) -> APIRouter:
    """Every POST to it needs the CSRF token, and unless it is `public`, every request needs a session."""
    guard: Any = _visit if public else _operator if operator_only else _signed_in
    return APIRouter(include_in_schema=False, dependencies=[Depends(guard)])
