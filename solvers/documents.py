"""Reads and writes JSON documents, the same way for files, requests and the database."""

import hashlib
import json
from collections import Counter
from typing import Any

from solvers.errors import invalid, printable
from solvers.limits import MOST_NESTING, MOST_SENT_CONTAINERS, MOST_SENT_KEYS, MOST_SENT_VALUES


def read_json(content: bytes | str) -> Any:
    """Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. NaN is left for validation to name."""
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except UnicodeDecodeError as error:
        raise invalid("", f"the text is not UTF-8 or UTF-16 (at byte {error.start}); save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise invalid("", f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise invalid("", f"the document is nested more than {MOST_NESTING} deep") from None
    return document


def read_sent_json(content: bytes | str) -> Any:
    """As `read_json`, within the limits that keep one request from taking a server's memory."""
    # Marks inside strings count too. That errs far from any real document, and needs no parsing.
    marks = content.encode(errors="replace") if isinstance(content, str) else content
    containers = marks.count(b"{") + marks.count(b"[")
    if containers > MOST_SENT_CONTAINERS:
        raise invalid("", f"the document has more than {MOST_SENT_CONTAINERS:,} objects and lists")
    if (commas := marks.count(b",")) >= MOST_SENT_VALUES:
        raise invalid("", f"the document has more than {MOST_SENT_VALUES:,} values")
    document = read_json(content)
    if containers > MOST_NESTING or commas >= MOST_SENT_KEYS:
        _require_shape(document)
    return document


def _require_shape(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MOST_NESTING):
        if any(type(one) is dict and len(one) > MOST_SENT_KEYS for one in level):
            raise invalid("", f"an object has more than {MOST_SENT_KEYS:,} keys")
        inside = (one.values() if type(one) is dict else one for one in level)
        level = [value for values in inside for value in values if type(value) in (dict, list)]
        if not level:
            return
    raise invalid("", f"the document is nested more than {MOST_NESTING} deep")


def canonical(document: Any) -> str:
    """The text that is stored and hashed: sorted keys, no spaces, ASCII only."""
    return json.dumps(document, sort_keys=True, separators=(",", ":"), allow_nan=False)


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _whole_number(digits: str) -> int | float:
    # A number too long for int() becomes a float, so that validation can name its field.
    return int(digits) if len(digits) < 40 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise invalid(printable(name), "is given twice in one object")
    return fields
