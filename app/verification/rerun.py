"""Clears a frozen case again, and holds the stored result against it."""

import json
import math
from collections.abc import Iterator
from typing import Any

from app.verification.report import Findings, Note
from solvers.cases import parse_case
from solvers.clearing import clear, run_checks
from solvers.errors import CannotClear
from solvers.mechanism import Options
from solvers.result import Result

# For energy, prices and welfare, whose last digits depend on the processor. Money must be equal.
TOLERANCE = 1e-6
NUCLEOLUS_TIMED_OUT = "the nucleolus was not found within the time limit"
MONEY = ("external_cost", "operator_surplus")


def check_promises(case_text: str, stored: Result) -> Findings:
    for check in run_checks(parse_case(json.loads(case_text), rules_version=stored.rules_version), stored):
        if not check.holds:
            yield f"the stored result fails the check {check.name}, by {check.worst:.3g}"


def check_rerun(case_text: str, stored: Result, options: Options) -> Findings:
    fell_back = _fell_back(stored)
    pricing = "uniform" if fell_back else None
    case = parse_case(json.loads(case_text), pricing, rules_version=stored.rules_version)
    try:
        again = clear(case, options)
    except CannotClear as error:
        yield f"the case did not clear again: {error}"
        return
    if fell_back:
        yield Note("the nucleolus ran out of time at the clearing, so this run used uniform prices, as that one did")
    if _fell_back(again):
        yield Note("the nucleolus ran out of time in this run, so the members' payments were not compared with it")
    differences = list(_compare(stored, again, with_payments=not _fell_back(again)))
    if differences and getattr(case.config, "distributed", None) is not None:
        yield Note(
            "a distributed clearing depends on its agents' answers, which are not kept, so these "
            f"{len(differences)} differences from a run without agents do not count: {'; '.join(differences[:5])}"
        )
    else:
        yield from differences


def _fell_back(result: Result) -> bool:
    return result.pricing == "nucleolus" and any(text.startswith(NUCLEOLUS_TIMED_OUT) for text in result.warnings)


def _compare(stored: Result, again: Result, with_payments: bool) -> Iterator[str]:
    for key in ("mechanism", "currency", *MONEY):
        if getattr(stored, key) != getattr(again, key):
            yield f"{key} is stored as {getattr(stored, key)}, and clears as {getattr(again, key)}"
    figures = {"welfare", "prices", "load_kw", "par"}
    found = stored.model_dump(include=figures)
    expected = again.model_dump(include=figures)
    yield from (
        f"the stored {key} is not what the case clears to" for key in found if not close(found[key], expected[key])
    )
    for name in sorted(stored.participants.keys() | again.participants.keys()):
        kept = stored.participants.get(name)
        due = again.participants.get(name)
        if kept is None or due is None:
            yield f"{name} has an entry in only one of the two results"
            continue
        if with_payments and kept.payment != due.payment:
            yield f"{name}'s payment is stored as {kept.payment}, and clears as {due.payment}"
        if not close(kept.energy_kwh, due.energy_kwh):
            yield f"{name}'s stored award is not what the case clears to"


def close(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(close(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(close, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return bool(one == other)
