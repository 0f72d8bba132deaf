"""One case under each of its mechanism's pricing rules, side by side."""

from dataclasses import replace
from typing import Any

from solvers.clearing import clear
from solvers.errors import CannotClear, invalid
from solvers.mechanism import Case, Options
from solvers.registry import mechanism_named
from solvers.result import Output, Result

COMPARISON_ANALYSIS_SECONDS = 60.0


class UnderRule(Output):
    pricing: str
    result: Result | None
    reason: str | None
    """Why this rule gives no result, if it gives none."""


class Comparison(Output):
    mechanism: str
    currency: str
    rules: list[UnderRule]


def rules_to_compare(mechanism: str) -> tuple[str, ...]:
    if not (rules := mechanism_named(mechanism).pricing_rules):
        raise invalid("mechanism", f"{mechanism} has only one way to set payments, so there is nothing to compare")
    return rules


def compare(case: Case[Any, Any], options: Options) -> Comparison:
    """The rules share the case's memo, so what one has worked out, such as coalition values, serves the rest."""
    rules = [_under(case, rule, options) for rule in rules_to_compare(case.mechanism)]
    if not any(rule.result for rule in rules):
        raise CannotClear(rules[0].reason)
    return Comparison(mechanism=case.mechanism, currency=case.currency, rules=rules)


def _under(case: Case[Any, Any], rule: str, options: Options) -> UnderRule:
    named = replace(
        options,
        analysis_seconds=COMPARISON_ANALYSIS_SECONDS,
        progress=lambda step, done, total: options.progress(f"{rule}: {step}", done, total),
    )
    try:
        result = clear(replace(case, config=case.config.model_copy(update={"pricing": rule})), named)
    except CannotClear as error:
        return UnderRule(pricing=rule, result=None, reason=str(error))
    return UnderRule(pricing=rule, result=result, reason=None)
