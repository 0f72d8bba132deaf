"""When a request may be sent again, and how long to wait first."""

import random
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

FIRST_PAUSE_SECONDS = 0.25
LONGEST_BACKOFF_SECONDS = 8.0
LONGEST_RETRY_AFTER_SECONDS = 60.0
REPEATABLE_METHODS = ("GET", "PUT", "DELETE")
NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
SERVER_IS_AWAY = (502, 503, 504)
REFUSED_EVERY_TIME = (400, 413, 415, 422)
"""These fault the request itself, so an earlier attempt at it was refused too."""


def is_lost(outcome: httpx.Response | httpx.RequestError) -> bool:
    """Whether the server may have done what was asked, although no answer says so."""
    if isinstance(outcome, httpx.RequestError):
        return not isinstance(outcome, NEVER_SENT)
    return outcome.status_code in SERVER_IS_AWAY


def pause_seconds(outcome: httpx.Response | httpx.RequestError, repeatable: bool, attempt: int) -> float | None:
    """None where the request must not be sent again."""
    # Jitter keeps a town's bidders from all coming back in the same instant.
    backoff = min(FIRST_PAUSE_SECONDS * 2.0 ** min(attempt, 16), LONGEST_BACKOFF_SECONDS) * random.uniform(0.5, 1)
    if isinstance(outcome, httpx.RequestError):
        return backoff if repeatable or isinstance(outcome, NEVER_SENT) else None
    # Even a 503 may follow a commit whose confirmation was lost. Only 429 proves that nothing was done.
    if outcome.status_code == 429 or (repeatable and outcome.status_code in SERVER_IS_AWAY):
        asked = _retry_after_seconds(outcome.headers.get("Retry-After", ""))
        return max(backoff, asked) if asked <= LONGEST_RETRY_AFTER_SECONDS else None
    return None


def _retry_after_seconds(header: str) -> float:
    if header.isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
