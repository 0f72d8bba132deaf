"""A market's results over time."""

from collections.abc import Iterable
from uuid import UUID

from fastapi import Response

from api.console.visits import Visiting, console_router
from app.core.views import MOST_PER_PAGE, Paging
from app.markets import markets
from app.reports import checklist, dashboard
from app.reports.dashboard import Dashboard
from app.reports.metered import Metered
from solvers.explain.charts import Axis, Chart, Trace, drawable
from solvers.money import minor_digits
from solvers.result import BeforeAndAfter

router = console_router()


@router.get("/markets/{market_id}/trends")
def trends_page(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    table = None
    drawn = None
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        step = checklist.next_step(tx, visit.caller, market_id)
        with form.catching():
            first, last = (form.day(name) if form.text(name) else None for name in ("from", "to"))
            table = drawn = dashboard.get(tx, visit.caller, market_id, first, last, visit.paging)
            if table.next_cursor or visit.paging.cursor:
                drawn = dashboard.get(tx, visit.caller, market_id, first, last, Paging(MOST_PER_PAGE))
    return visit.page(
        "results/trends.html",
        market=market,
        step=step,
        table=table,
        drawn=drawn,
        trends=_charts(drawn, visit.caller.is_operator) if drawn else [],
        metered_charts=_metered_charts(table.metered, table.currency) if table and table.metered else [],
        digits=minor_digits(market.currency),
    )


def _metered_charts(found: Metered, currency: str) -> list[Chart]:
    days = Axis("Delivery day", kind="date")
    dates = [day.delivery_date for day in found.days]
    gain = Trace("Saved", [float(day.gain) for day in found.days], dates, "bar", "main")
    energy = [
        Trace("Taken", [day.taken_kwh for day in found.days], dates, "line", "muted", True),
        Trace("Shared", [day.shared_kwh for day in found.days], dates, "line", "electricity"),
    ]
    return [
        Chart("Saved together", days, Axis("", currency), [gain], "Against each member's own readings at the tariff."),
        Chart(
            "Shared energy",
            days,
            Axis("", "kWh"),
            energy,
            "What members took, and the part that came from other members.",
        ),
    ]


def _charts(found: Dashboard, is_operator: bool) -> list[Chart]:
    rows = found.auctions
    days = Axis("Delivery day", kind="date")
    money = Axis("", found.currency)

    def line(name: str, values: Iterable[float | str | None], colour: str | None = None, dashed: bool = False) -> Trace:
        y = [None if value is None else float(value) for value in values]
        return Trace(name, y, [row.delivery_date for row in rows], "line", colour, dashed)

    def both(pairs: list[BeforeAndAfter]) -> list[Trace]:
        before = (pair.before for pair in pairs)
        after = (pair.after for pair in pairs)
        return [line("Before", before, "muted", dashed=True), line("After", after, "electricity")]

    own = Chart(
        "Your payments",
        days,
        money,
        [line("You paid", (row.own_payment for row in rows), "main")],
        "For your awards, before meter readings. Below zero, you were paid.",
    )
    payments = [
        line("Paid in", (row.paid_in for row in rows)),
        line("Paid out", (row.paid_out for row in rows), dashed=True),
        line("External cost", (row.external_cost for row in rows), "muted", dashed=True),
        line("Operator's surplus", (row.operator_surplus for row in rows)),
    ]
    worth = "What the energy is worth by the bids, less what it costs."
    welfare = Chart("Welfare", days, money, [line("Welfare", (row.welfare for row in rows), "main")], worth)
    gain = [line("Gained", (row.gain for row in rows), "main")]
    flat = "The peak load over the mean load. At 1, the load is flat."
    return drawable(
        [
            *([] if is_operator else [own]),
            welfare if found.totals.gain is None else Chart("Gained together", days, money, gain, "As planned."),
            Chart("Peak-to-average ratio", days, Axis("", from_zero=False), both([row.par for row in rows]), flat),
            Chart("Peak load", days, Axis("", "kW"), both([row.peak_kw for row in rows]), "Of electricity."),
            Chart("Payments", days, money, payments, "Of all participants together, before meter readings."),
        ]
    )
