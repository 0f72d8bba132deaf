"""A closed auction under each of its mechanism's pricing rules. Nothing is posted."""

from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.rendering import words
from api.console.slices import page_of
from api.console.visits import Visit, Visiting, console_router
from app.auctions import auctions, results
from app.core.views import Paging
from app.studies import jobs, requests
from solvers.comparison import Comparison, rules_to_compare
from solvers.explain.charts import Axis, Chart, Trace, drawable
from solvers.money import format_minor, minor_digits, parse_minor
from solvers.registry import mechanism_named
from solvers.result import Result

router = console_router(operator_only=True)


@router.get("/auctions/{auction_id}/rules")
def rules_page(auction_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        auction = auctions.get(tx, visit.caller, auction_id)
        rules_to_compare(auction.mechanism)
        latest = jobs.list_jobs(tx, visit.caller, Paging(1), auction_id).items
        job = jobs.get(tx, visit.caller, latest[0].id) if latest else None
        outdated = job is not None and results.case_changed_since(tx, auction_id, job.created_at)
    mechanism = mechanism_named(auction.mechanism)
    return visit.page(
        "results/rules.html",
        auction=auction,
        job=job,
        outdated=outdated,
        meanings=mechanism.display.rules,
        in_force=auction.config.get("pricing", mechanism.config.model_fields["pricing"].default),
        compared=_side_by_side(visit, Comparison.model_validate(job.answer)) if job and job.answer else None,
    )


@router.post("/auctions/{auction_id}/rules")
def compare(auction_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            job = requests.compare_rules(tx, visit.caller, auction_id)
        visit.hint("job", job.id)
        return visit.redirect(f"/auctions/{auction_id}/rules")
    return rules_page(auction_id, visit)


def _side_by_side(visit: Visit, comparison: Comparison) -> dict[str, Any]:
    display = mechanism_named(comparison.mechanism).display
    digits = minor_digits(comparison.currency)
    cleared = {rule.pricing: rule.result for rule in comparison.rules if rule.result}
    names = page_of(list(next(iter(cleared.values())).participants), visit.paging)

    def chart(key: str, title: str) -> Chart:
        traces = [
            Trace(words(rule), [float(getattr(result.participants[n], key)) for n in names.items], names.items, "bar")
            for rule, result in cleared.items()
        ]
        note = "For the participants on this page." if names.next_cursor or visit.paging.cursor else ""
        return Chart(title, Axis("Participant", kind="name"), Axis("", comparison.currency), traces, note)

    return {
        "results": cleared,
        "refused": [rule for rule in comparison.rules if not rule.result],
        "names": names,
        "books": {rule: _books(result, digits) for rule, result in cleared.items()},
        "figures": list(zip(*(display.figures(result) for result in cleared.values()), strict=True)),
        "charts": drawable(chart(key, title) for key, title in {"payment": "Payments", **display.compared}.items()),
        "digits": digits,
    }


def _books(result: Result, digits: int) -> dict[str, str]:
    payments = [parse_minor(entry.payment, digits) for entry in result.participants.values()]
    surplus = parse_minor(result.operator_surplus, digits)
    return {
        "paid_in": format_minor(sum(minor for minor in payments if minor > 0), digits),
        "paid_out": format_minor(-sum(minor for minor in payments if minor < 0), digits),
        "balance": "Surplus" if surplus > 0 else "Deficit" if surplus < 0 else "Balanced",
    }
