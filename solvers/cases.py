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


def parse_terms(mechanism: Mechanism[C, B], currency: str, horizon: Horizon, config: Any) -> Terms[C]:
    return Terms(currency, horizon, parse(mechanism.config, config, horizon, at="config"))


def parse_bid(mechanism: Mechanism[C, B], terms: Terms[C], document: Any) -> B:
    bid = parse(mechanism.bid, document, terms.horizon)
    mechanism.fit(terms, bid)
    return bid


def parse_case(document: Any, pricing: str | None = None, distributed: bool = False) -> Case[Any, Any]:
    """`pricing` replaces the rule in the document's config, and `distributed` switches that mode on."""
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
    terms = parse_terms(mechanism, outline.currency, horizon, config)
    return Case(terms.currency, horizon, terms.config, mechanism.name, _parse_bids(mechanism, terms, outline.bids))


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
