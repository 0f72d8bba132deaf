"""Sends requests and reads answers. The topics build their methods on `_call`, `_pages` and `_send`."""

import copy
import os
import re
from collections.abc import Iterator
from itertools import count
from time import sleep
from typing import Any, Self, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from hubmarket.client.encoding import Document, Id, json_text, query, uuid
from hubmarket.client.errors import MAY_BE_DONE, ApiError, Unreachable, Unsure
from hubmarket.client.models import Page, ProblemDocument
from hubmarket.client.proxies import transport_for
from hubmarket.client.retries import REFUSED_EVERY_TIME, REPEATABLE_METHODS, is_lost, pause_seconds
from solvers.errors import Problem, from_validation, invalid, printable

M = TypeVar("M", bound=BaseModel)
CONNECT_SECONDS = 5.0


class Connection:
    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout_seconds: float = 60.0,
        retries: int = 4,
        page_size: int = 500,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        address = _address(os.environ.get("HUBMARKET_URL", "") if url is None else url)
        self._api_key = _key(os.environ.get("HUBMARKET_API_KEY", "") if api_key is None else api_key)
        self.url = str(address).rstrip("/")
        self._acts_for: dict[str, str] = {}
        self.retries = retries
        self.page_size = page_size
        timeout = httpx.Timeout(timeout_seconds, connect=min(timeout_seconds, CONNECT_SECONDS))
        self._http = httpx.Client(
            base_url=f"{self.url}/v1", timeout=timeout, transport=transport or transport_for(address)
        )

    def with_key(self, api_key: str) -> Self:
        """Acts as another participant over the same connections. Closing either client closes both."""
        other = copy.copy(self)
        other._api_key = _key(api_key)
        other._acts_for = {}
        return other

    def acting_for(self, participant_id: Id) -> Self:
        """Acts for a participant whose manager this is, over the same connections."""
        other = copy.copy(self)
        other._acts_for = {"Hubmarket-Act-For": str(uuid(participant_id))}
        return other

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.url!r})"

    def _call(self, model: type[M], method: str, path: str, body: Any = None, **options: Any) -> M:
        return self._parsed(model, self._send(method, path, body, **options))

    def _parsed(self, model: type[M], answer: httpx.Response) -> M:
        try:
            return model.model_validate_json(answer.content)
        except ValidationError as error:
            cause = self._quoted(str(from_validation(error.errors()[:1])))
        raise Unreachable(f"{self.url} does not answer as hubmarket does: {cause}")

    def _pages(self, model: type[M], path: str, **filters: Any) -> Iterator[M]:
        params = {"limit": self.page_size, **filters}
        while True:
            page = self._call(Page[model], "GET", path, params=params)  # type: ignore[valid-type]
            yield from page.items
            if page.next_cursor is None:
                return
            params["cursor"] = page.next_cursor

    def _send(
        self,
        method: str,
        path: str,
        body: Any = None,
        *,
        params: Document | None = None,
        repeatable: bool | None = None,
        **form: Any,
    ) -> httpx.Response:
        """`repeatable` says whether sending twice is the same as sending once, where the method misleads.

        A DELETE whose repeat answers 404 is not repeatable: it would report a success as a refusal.
        """
        repeatable = method in REPEATABLE_METHODS if repeatable is None else repeatable
        headers = {"Authorization": f"Bearer {self._api_key}", **self._acts_for}
        if body is not None:
            headers["Content-Type"] = "application/json"
            form["content"] = json_text(body)
        outcome: httpx.Response | httpx.RequestError
        may_be_done = False
        for attempt in count():
            try:
                outcome = self._http.request(method, path, params=query(params or {}), headers=headers, **form)
                if outcome.is_success:
                    return outcome
            except httpx.RequestError as error:
                outcome = error
            may_be_done |= method != "GET" and is_lost(outcome)
            if attempt >= self.retries or (pause := pause_seconds(outcome, repeatable, attempt)) is None:
                break
            sleep(pause)
        if isinstance(outcome, httpx.RequestError):
            cause = self._quoted(str(outcome) or type(outcome).__name__)
            raise Unreachable(f"no answer from {self.url}: {cause}" + MAY_BE_DONE * may_be_done)
        refusal = self._refusal(outcome)
        if not may_be_done or refusal.status in REFUSED_EVERY_TIME:
            raise refusal
        if is_lost(outcome):
            raise ApiError(refusal.status, refusal.detail + MAY_BE_DONE)
        raise Unsure(refusal)

    def _refusal(self, answer: httpx.Response) -> ApiError:
        try:
            found = ProblemDocument.model_validate_json(answer.content)
        except ValidationError:
            moved = f", pointing to {answer.headers['location']}" if answer.has_redirect_location else ""
            return ApiError(answer.status_code, self._quoted(f"{self.url} answered {answer.reason_phrase}{moved}"))
        problems = [Problem(self._quoted(one.field), self._quoted(one.cause)) for one in found.errors]
        return ApiError(answer.status_code, self._quoted(found.detail), problems, found.question)

    def _quoted(self, text: str) -> str:
        """A proxy may echo the request in its error."""
        return printable(text.replace(self._api_key, "[key]"), 20_000)


def _address(url: str) -> httpx.URL:
    if not url:
        raise invalid("HUBMARKET_URL", "is not set; give the server's address, such as http://127.0.0.1:8000")
    try:
        address = httpx.URL(url.strip())
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65_535:
        raise invalid("url", "must be an http or https address, such as http://127.0.0.1:8000")
    if address.userinfo or address.query or address.fragment:
        raise invalid("url", "must hold no login, query or fragment")
    return address


def _key(api_key: str) -> str:
    if not (api_key := api_key.strip()):
        raise invalid("HUBMARKET_API_KEY", "is not set, and no key was given")
    if not re.fullmatch(r"[!-~]+", api_key):
        raise invalid("api_key", "must be one word of ASCII characters")
    return api_key
