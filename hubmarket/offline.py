"""Clearing with no server."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from hubmarket.neighbours import require_own
from solvers import clearing, comparison
from solvers.cases import parse_case
from solvers.comparison import Comparison
from solvers.documents import read_json
from solvers.errors import invalid
from solvers.horizon import parse
from solvers.mechanism import Options, Progress
from solvers.result import Result
from solvers.rules_versions import CURRENT_RULES

if TYPE_CHECKING:
    from solvers.advice.answer import Advice
    from solvers.dispatch.answer import Dispatch
    from solvers.replay.answer import Replay
    from solvers.settlement.answer import Settlement

Document = Mapping[str, Any] | str | PathLike[str]
File = bytes | str | PathLike[str]


def clear(
    case: Document,
    *,
    pricing: str | None = None,
    method: Literal["fast", "plain"] = "fast",
    distributed: bool = False,
    progress: Progress | None = None,
    rules_version: int = CURRENT_RULES,
    time_limit_seconds: float = Options.clearing_seconds,
) -> Result:
    """Clears a case, given as a document or as the path of a JSON file.

    To reproduce a stored result, pass its `rules_version`.
    Raises InvalidInput for a case that is wrong, and CannotClear for a market that has no result.
    """
    if not time_limit_seconds > 0:
        raise invalid("time_limit_seconds", "must be above 0")
    options = replace(_options(progress, method), clearing_seconds=time_limit_seconds)
    return clearing.clear(parse_case(load(case), pricing, distributed, rules_version), options)


def compare(case: Document, *, progress: Progress | None = None) -> Comparison:
    """Clears a case under each of its mechanism's pricing rules."""
    return comparison.compare(parse_case(load(case)), _options(progress))


def advise(request: Document, *, method: str | None = None, progress: Progress | None = None) -> "Advice":
    """An energy hub's best bid in a network market. `method` replaces the request's own."""
    # Imported here, so that clearing an order book does not wait for cvxpy.
    from solvers.advice import advice
    from solvers.advice.request import parse_request

    document = load(request)
    if method and isinstance(document, dict):
        document["method"] = method
    return advice.advise(parse_request(document), _options(progress))


def dispatch(request: Document, *, progress: Progress | None = None) -> "Dispatch":
    """The on/off plan with which a fleet of appliances delivers an award."""
    from solvers.dispatch import dispatch as planner
    from solvers.dispatch.request import parse_request

    return planner.dispatch(parse_request(load(request)), _options(progress))


def settle(document: Document, *, rule: str | None = None) -> "Settlement":
    """Settles a community's meters, pooled or by a key. `rule` replaces the document's own."""
    from solvers.settlement import documents

    loaded = load(document)
    if rule and isinstance(loaded, dict):
        loaded["rule"] = rule
    return documents.settle(documents.parse_settlement(loaded))


def replay(
    members: File, meters: File, prices: File | None = None, *, progress: Progress | None = None, **options: Any
) -> "Replay":
    """What each way of sharing would have cost a community. A file is given as its path, or as bytes.

    `options` must have `currency`, `timezone` and `export_price`. Others are `first_day`, `last_day` and `ways`.
    """
    require_own("app")
    from app.studies import replay as replaying
    from app.studies.replay_options import ReplayFiles, ReplayOptions

    def content(file: File) -> bytes:
        return file if isinstance(file, bytes) else read_file(Path(file))

    wanted = {name: value.isoformat() if isinstance(value, date) else value for name, value in options.items()}
    files = ReplayFiles(content(members), content(meters), None if prices is None else content(prices))
    return replaying.replay(files, parse(ReplayOptions, wanted), _options(progress).progress)


def _options(progress: Progress | None, method: Literal["fast", "plain"] = "fast") -> Options:
    if method not in ("fast", "plain"):
        raise invalid("method", "must be fast or plain")
    return Options(method, progress) if progress else Options(method)


def load(document: Document) -> Any:
    return dict(document) if isinstance(document, Mapping) else read_json(read_file(Path(document)))


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise invalid(str(path), f"cannot be read: {error.strerror}") from None
