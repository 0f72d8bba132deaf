"""Turns a case document into a validated case."""

from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field

from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem, invalid, printable
from solvers.fields import FIRST_FAULT, Model, Name, ZoneName, named_apart
from solvers.horizon import Horizon, day_horizon, parse
from solvers.mechanism import B, C, Case, Mechanism, Terms
from solvers.money import Currency
from solvers.registry import mechanism_named
from solvers.rules_versions import CURRENT_RULES, FIRST_RULES


class NamedBid(Model):
    """A participant's name, beside the fields of the mechanism's bid."""

    model_config = ConfigDict(extra="allow")

    participant: Name


class CaseDocument(Model):
    """One auction, whole, in one document."""

    mechanism: Annotated[str, Field(strict=True)]
    currency: Currency
    horizon: Horizon
    timezone: ZoneName | None = None
    """Makes messages name slots by this zone's wall clock, across a clock change too."""
    config: dict[str, Any]
    bids: Annotated[list[NamedBid], FIRST_FAULT, AfterValidator(lambda bids: named_apart(bids, "participant"))]
    """In order of receipt."""


def parse_terms(
    mechanism: Mechanism[C, B], currency: str, horizon: Horizon, config: Any, rules_version: int = CURRENT_RULES
) -> Terms[C]:
    parsed = parse(mechanism.config, config, horizon, "config", rules_version)
    return Terms(currency, horizon, parsed, rules_version=rules_version)


def parse_bid(mechanism: Mechanism[C, B], terms: Terms[C], document: Any) -> B:
    bid = parse(mechanism.bid, document, terms.horizon, rules_version=terms.rules_version)
    mechanism.fit(terms, bid)
    return bid


def parse_case(
    document: Any, pricing: str | None = None, distributed: bool = False, rules_version: int = CURRENT_RULES
) -> Case[Any, Any]:
    """Validates a case. `pricing` replaces the rule in its config, and `distributed` switches that mode on.

    `rules_version` is that of a stored result, where that result is to be reproduced.
    """
    if rules_version not in range(FIRST_RULES, CURRENT_RULES + 1):
        raise invalid("rules_version", f"must be a whole number from {FIRST_RULES} to {CURRENT_RULES}")
    outline = parse(CaseDocument, document)
    mechanism = mechanism_named(outline.mechanism)
    horizon = outline.horizon.in_zone(outline.timezone) if outline.timezone else outline.horizon
    config = outline.config
    if pricing is not None:
        if pricing not in mechanism.pricing_rules:
            choice = ", ".join(mechanism.pricing_rules) or "none to choose from"
            raise invalid("pricing", f"'{printable(pricing)}' is no rule of {mechanism.name}, which has {choice}")
        config = {**config, "pricing": pricing}
    if distributed:
        if mechanism.answer is None:
            raise invalid("distributed", f"{mechanism.name} has no distributed clearing")
        config = {**config, "distributed": config.get("distributed") or {}}
    terms = parse_terms(mechanism, outline.currency, horizon, config, rules_version)
    bids = _parse_bids(mechanism, terms, outline.bids)
    return Case(terms.currency, horizon, terms.config, mechanism.name, bids, rules_version=rules_version)


def _parse_bids(mechanism: Mechanism[C, B], terms: Terms[C], named_bids: list[NamedBid]) -> dict[str, B]:
    bids: dict[str, B] = {}
    problems: list[Problem] = []
    for n, named in enumerate(named_bids):
        try:
            bids[named.participant] = parse_bid(mechanism, terms, named.model_extra)
        except InvalidInput as error:
            found = error.under(f"bids[{n}]").problems
            problems += (Problem(p.field, f"{p.cause} (in the bid of {named.participant})") for p in found)
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems:
        raise InvalidInput(*problems)
    return bids


def example_case(name: str, day: date, zone: str, slot_minutes: int, bidders: int, seed: int = 0) -> dict[str, Any]:
    """A synthetic case document for one delivery day."""
    horizon = day_horizon(day, zone, slot_minutes)
    head = {"mechanism": name, "currency": "EUR", "horizon": horizon.document(), "timezone": zone}
    return head | mechanism_named(name).example(horizon, bidders, seed)
