"""Clears a case: the mechanism's outcome is rounded to money, checked, and only then returned."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.mechanism import Case, Options, Outcome
from solvers.money import format_minor, minor_digits, parse_minor, round_to_total, to_minor
from solvers.numerics.deadline import seconds_left, time_limit
from solvers.numerics.threads import one_thread
from solvers.registry import mechanism_named
from solvers.result import BeforeAndAfter, Check, Entry, Load, Result, check

NO_LOAD_KW = 1e-7
DECIMALS = 9


def clear(case: Case[Any, Any], options: Options | None = None) -> Result:
    """Clears a case and checks the result.

    Raises CannotClear for a market with no result, and for a result that fails a check.
    """
    mechanism = mechanism_named(case.mechanism)
    asked = options or Options()

    def progress(step: str, done: int, total: int) -> None:
        asked.progress(step, done, total)
        seconds_left()

    with one_thread(), time_limit(asked.clearing_seconds):
        outcome = mechanism.clear(case, replace(asked, progress=progress))
        result = to_result(case, outcome)
        checks = run_checks(case, result, outcome)
    if failed := [f"{c.name} is off by {c.worst:.3g}" for c in checks if not c.holds]:
        raise CannotClear(f"the result failed its checks and was withheld: {'; '.join(failed)}")
    return result.model_copy(update={"checks": checks})


def run_checks(case: Case[Any, Any], result: Result, outcome: Outcome | None = None) -> list[Check]:
    mechanism = mechanism_named(case.mechanism)
    strays = {*case.bids, *mechanism.payers(case.config)} ^ result.participants.keys()
    listed = check("every_bidder_listed", "Every bidder has an entry.", len(strays), 0)
    if not listed.holds:
        return [listed]
    gap = _books_gap(result, outcome, minor_digits(case.currency))
    books = check("books_balance", "The payments equal the external cost plus the surplus.", gap, 0)
    return [*mechanism.check(case, result), listed, books]


def _books_gap(result: Result, outcome: Outcome | None, digits: int) -> float:
    """In currency. The surplus is what the rest leaves, so the rest is also held against the unrounded amounts."""
    paid_minor = {name: parse_minor(entry.payment, digits) for name, entry in result.participants.items()}
    external_minor = parse_minor(result.external_cost, digits)
    gaps_minor = [sum(paid_minor.values()) - external_minor - parse_minor(result.operator_surplus, digits)]
    if outcome is not None:
        pairs = [(paid_minor[name], award.payment) for name, award in outcome.awards.items()]
        for posted_minor, amount in [*pairs, (external_minor, outcome.external_cost)]:
            # Rounding to a total may go up or down, but never further.
            gaps_minor.append(max(abs(posted_minor - to_minor(amount, digits)) - outcome.balanced_budget, 0))
    return float(max(map(abs, gaps_minor)) / 10**digits)


def to_result(case: Case[Any, Any], outcome: Outcome) -> Result:
    """Rounds an outcome's money, and lays it out as a result without checks."""
    digits = minor_digits(case.currency)
    external = to_minor(outcome.external_cost, digits)
    amounts = [award.payment for award in outcome.awards.values()]
    if outcome.balanced_budget:
        try:
            payments = round_to_total(amounts, external, digits)
        except ValueError as error:
            raise CannotClear(f"the payments do not cover the external cost: {error}") from None
    else:
        payments = [to_minor(amount, digits) for amount in amounts]
    entries = {
        name: Entry(
            energy_kwh={carrier: tidy(kwh) for carrier, kwh in award.energy_kwh.items()},
            payment=format_minor(payment, digits),
            **award.extra,
        )
        for (name, award), payment in zip(outcome.awards.items(), payments, strict=True)
    }
    return Result(
        mechanism=case.mechanism,
        pricing=getattr(case.config, "pricing", None),
        currency=case.currency,
        horizon=case.horizon,
        welfare=float(outcome.welfare) + 0.0,
        prices=outcome.prices,
        participants=entries,
        external_cost=format_minor(external, digits),
        operator_surplus=format_minor(sum(payments) - external, digits),
        load_kw=Load(before=tidy(outcome.load_before_kw), after=tidy(outcome.load_after_kw)),
        par=BeforeAndAfter(
            before=peak_to_average(outcome.load_before_kw), after=peak_to_average(outcome.load_after_kw)
        ),
        checks=[],
        warnings=outcome.warnings,
        details=outcome.details,
        rules_version=case.rules_version,
    )


def peak_to_average(load_kw: Floats) -> float | None:
    mean_kw = float(np.mean(load_kw))
    return float(np.max(load_kw)) / mean_kw if mean_kw > NO_LOAD_KW else None


def tidy(values: Floats) -> list[float]:
    """A series for a result: without a solver's last digits, or a negative zero."""
    rounded: list[float] = (np.round(np.asarray(values, dtype=np.float64), DECIMALS) + 0.0).tolist()
    return rounded
