"""One JSON object per log line, with the ids of the request and the auction at hand."""

import json
import logging
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

_context: ContextVar[dict[str, str] | None] = ContextVar("log_context", default=None)
_SECRETS = re.compile(r"(?<=://)[^/\s]*(?=@)|(?<=password=)[^&\s]+|hm_[\w-]{20,}")


@contextmanager
def log_context(**ids: object) -> Iterator[None]:
    token = _context.set((_context.get() or {}) | {name: str(value) for name, value in ids.items()})
    try:
        yield
    finally:
        _context.reset(token)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _SECRETS.sub("***", _message(record)),
            **(_context.get() or {}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1]:
            # An exception's own text may quote a sealed bid or a key, so only its type and place are logged.
            error = record.exc_info[1]
            line["error"] = type(error).__name__
            # The codes of the database's drivers quote nothing.
            cause = getattr(error, "orig", error)
            line |= {key: code for key in ("sqlstate", "sqlite_errorname") if (code := getattr(cause, key, None))}
            line["stack"] = [f"{f.filename}:{f.lineno} {f.name}" for f in traceback.extract_tb(error.__traceback__)]
        return json.dumps(line, default=str)


def _message(record: logging.LogRecord) -> str:
    """Libraries write an exception's text into their messages, so beside an exception the blanks stay unfilled."""
    if isinstance(record.msg, BaseException):
        return type(record.msg).__name__
    if record.exc_info and not record.name.startswith(("api.", "app.", "workers.")):
        return str(record.msg).partition("\n")[0]
    if record.args and not isinstance(record.args, Mapping):
        blanks = tuple(type(one).__name__ if isinstance(one, BaseException) else one for one in record.args)
        return str(record.msg) % blanks
    return record.getMessage()


def _log_warning(message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: object) -> None:
    # Pydantic's and NumPy's warnings quote the values at hand.
    logging.getLogger("app.warnings").warning("%s at %s:%s", category.__name__, filename, lineno)


def _log_uncaught(error: BaseException | None) -> None:
    if not isinstance(error, SystemExit):
        logging.getLogger("app.faults").error("a fault was not caught", exc_info=error)


def configure_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    # Left alone, these three print an exception's text, and not as JSON.
    warnings.showwarning = _log_warning  # type: ignore[assignment]
    sys.excepthook = lambda _, error, __: _log_uncaught(error)
    threading.excepthook = lambda ended: _log_uncaught(ended.exc_value)
    for chatty in ("alembic", "httpx"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
