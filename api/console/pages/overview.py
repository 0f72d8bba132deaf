"""The first page: for an operator what needs doing, and for a member its savings, its bill and tomorrow."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.visits import Visit, Visiting, console_router
from api.proxies import proxy_faults
from app.accounts.notices import inbox
from app.billing import unsettled
from app.billing.invoices import accounts, issuer
from app.billing.invoices.accounts import Balance
from app.core.views import Paging
from app.operations import status
from app.reports import auctions, checklist, dashboard, markets, metered, month_end, plans
from app.reports.day_in_words import in_words
from app.reports.markets import MarketRow
from solvers.money import minor_digits
from solvers.registry import mechanism_named

router = console_router()
FEW = Paging(10)
RECENT = timedelta(days=30)


@router.get("/")
def overview_page(visit: Visiting) -> Response:
    caller = visit.caller
    with visit.db.reading() as tx:
        own_markets = markets.list_rows(tx, caller, FEW)
        shared = {
            "unread": inbox.list_notices(tx, caller, Paging(5), only_unread=True),
            "markets": own_markets,
            "open": auctions.list_rows(tx, caller, FEW, ["open"], by_gate=True),
            "busy": auctions.list_rows(tx, caller, FEW, ["closed", "clearing"], by_gate=True),
            "failed": auctions.list_rows(tx, caller, FEW, ["failed"]),
        }
        own = (_for_operator if caller.is_operator else _for_member)(tx, visit, own_markets.items)
    return visit.page(f"overview/{'operator' if caller.is_operator else 'participant'}.html", 200, **shared, **own)


def _for_operator(tx: Session, visit: Visit, rows: list[MarketRow]) -> dict[str, Any]:
    caller = visit.caller
    balances = accounts.list_balances(tx, caller)
    recent = [(row, dashboard.get(tx, caller, row.id, visit.today - RECENT, None, Paging(1)).totals) for row in rows]
    lists = [checklist.of_market(tx, caller, row.id) for row in rows]
    return {
        "stuck": markets.list_rows(tx, caller, FEW, only_stuck=True),
        "health": status.get(tx, caller),
        "proxy_faults": proxy_faults(visit.request),
        "waiting": unsettled.overview(tx, caller),
        "checklists": [one for one in lists if one.next],
        "months": [(row, months) for row in rows if (months := month_end.of_market(tx, caller, row.id))],
        "to_invoice": issuer.current(tx) and month_end.first_to_invoice(tx, visit.today),
        "debts": [one for one in balances if Decimal(one.balance) > 0],
        "sums": _sums(balances),
        "recent": [(row, totals, minor_digits(row.currency)) for row, totals in recent if totals.auctions],
    }


def _sums(balances: list[Balance]) -> list[tuple[str, str, str, int]]:
    """For each currency and direction: its label, the currency, the amount, and how many members it is."""
    amounts = defaultdict(list)
    for one in balances:
        if amount := Decimal(one.balance):
            amounts["Members owe" if amount > 0 else "You owe members", one.currency].append(abs(amount))
    return [(label, currency, f"{sum(own):f}", len(own)) for (label, currency), own in sorted(amounts.items())]


def _for_member(tx: Session, visit: Visit, rows: list[MarketRow]) -> dict[str, Any]:
    caller = visit.caller
    for_homes = [row for row in rows if mechanism_named(row.mechanism).from_site]
    own_plans = [plans.get(tx, caller, row.id) for row in for_homes]
    return {
        "published": auctions.list_rows(tx, caller, Paging(5), ["published"]),
        "months": metered.latest_months(tx, caller),
        "balances": accounts.list_balances(tx, caller),
        "plans": [(plan, in_words(plan.tomorrow), in_words(plan.today)) for plan in own_plans],
        "is_only_at_home": len(for_homes) == len(rows),
    }
