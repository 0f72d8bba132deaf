"""The first page: what needs an operator's eye, or a participant's bid."""

from fastapi import Response

from api.console.visits import Visiting, console_router
from api.proxies import proxy_faults
from app.accounts.notices import inbox
from app.billing import unsettled
from app.billing.invoices import accounts
from app.core.views import Paging
from app.operations import status
from app.reports import auctions, markets, metered

router = console_router()
FEW = Paging(10)


@router.get("/")
def overview_page(visit: Visiting) -> Response:
    caller = visit.caller
    with visit.db.reading() as tx:
        shared = {
            "unread": inbox.list_notices(tx, caller, Paging(5), only_unread=True),
            "markets": markets.list_rows(tx, caller, FEW),
            "open": auctions.list_rows(tx, caller, FEW, ["open"], by_gate=True),
            "busy": auctions.list_rows(tx, caller, FEW, ["closed", "clearing"], by_gate=True),
            "failed": auctions.list_rows(tx, caller, FEW, ["failed"]),
            "published": auctions.list_rows(tx, caller, FEW, ["published"]),
        }
        if not caller.is_operator:
            own = {"months": metered.latest_months(tx, caller), "balances": accounts.list_balances(tx, caller)}
            return visit.page("overview/participant.html", 200, **shared, **own)
        stuck = markets.list_rows(tx, caller, FEW, only_stuck=True)
        waiting = unsettled.overview(tx, caller)
        health = status.get(tx, caller)
    troubles = {"stuck": stuck, "health": health, "waiting": waiting, "proxy_faults": proxy_faults(visit.request)}
    return visit.page("overview/operator.html", 200, **shared, **troubles)
