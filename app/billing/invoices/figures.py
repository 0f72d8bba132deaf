"""Adds to a document the energy behind its money, and what the member saved. No amount depends on these."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.billing import member_days, period
from app.billing.imbalance import assess
from app.billing.invoices.document import Document, Energy, Figures, Line
from app.billing.invoices.drafting import ENERGY, Draft
from app.billing.member_days import MemberDayView
from app.billing.terms import timeline
from app.markets.tables import Market
from app.metering.days import each_day, midnight
from solvers.horizon import Floats

Kwh = dict[tuple[str, date], Floats]
"""By carrier and day: taken, given, and what of each was shared."""


@dataclass
class FigureSource:
    """Keeps what all members of a market share."""

    tx: Session
    _periods: dict[tuple[UUID, date, date], period.Period | None] = field(default_factory=dict)

    def added_to(self, document: Document, draft: Draft) -> Document:
        fresh = {day for day in each_day(document.first_day, document.last_day) if not draft.invoiced_on(day)}
        kwh: Kwh = defaultdict(lambda: np.zeros(4))
        settled: list[MemberDayView] = []
        lines = list(document.lines)
        for n, line in enumerate(lines):
            market = next(one for one in draft.markets if one.id == line.market_id)
            if line.subject == ENERGY and not line.corrects and not period.awards_reductions(market):
                own, days = self._of_market(market, draft.participant_id, fresh)
                lines[n] = _with_quantity(
                    line, own, {day.delivery_date for day in days if day.shared_taken_kwh is not None}
                )
                settled += days
                for key, values in own.items():
                    kwh[key] += values
        figures = _figures(kwh, settled, document.minor_digits) if kwh else None
        return document.model_copy(update={"lines": lines, "figures": figures})

    def _of_market(self, market: Market, member: UUID, days: set[date]) -> tuple[Kwh, list[MemberDayView]]:
        kwh: Kwh = defaultdict(lambda: np.zeros(4))
        whole = member_days.whole_days(self.tx, market, member, min(days), max(days))
        whole = [one for one in whole if one.view.delivery_date in days]
        for one in whole:
            for carrier, own in one.energy.items():
                kwh[carrier, one.view.delivery_date] += (own.taken, own.given, own.shared_taken, own.shared_given)
        stretch = self._period(market, min(days), max(days))
        imbalances = [one for one in assess(self.tx, stretch, member) if one.delivery.day in days] if stretch else []
        for imbalance in imbalances:
            for slot in imbalance.slots:
                kwh[imbalance.carrier, imbalance.delivery.day] += (*slot.billed_kwh, 0, 0)
        return kwh, [one.view for one in whole] + member_days.imbalance_days(self.tx, market, member, imbalances)

    def _period(self, market: Market, first: date, last: date) -> period.Period | None:
        """None where every day is settled as a whole."""
        key = (market.id, first, last)
        if key not in self._periods:
            terms = timeline(self.tx, market.id)
            is_whole = all(terms.on(day).settles_whole_days for day in each_day(first, last))
            span = (midnight(market, first), midnight(market, last + timedelta(days=1)))
            self._periods[key] = None if is_whole else period.load(self.tx, market, *span)
        return self._periods[key]


def _with_quantity(line: Line, kwh: Kwh, key_days: set[date]) -> Line:
    """Under a key only what was shared is billed here. Energy that flows both ways has no one price."""
    billed = [values[2:] if day in key_days else values[:2] for (_, day), values in kwh.items()]
    if not billed or len({carrier for carrier, _ in kwh}) > 1:
        return line
    taken_kwh, given_kwh = np.sum(billed, axis=0).round(3).tolist()
    words = ("from neighbours", "to neighbours") if key_days else ("taken", "given")
    detail = ", ".join(
        f"{value:,.1f} kWh {word}" for value, word in zip((taken_kwh, given_kwh), words, strict=True) if round(value, 1)
    )
    net_kwh = round(taken_kwh - given_kwh, 3)
    has_a_price = net_kwh and 2 * abs(net_kwh) >= taken_kwh + given_kwh
    changes = {"quantity": net_kwh, "unit": "kWh"} if has_a_price else {}
    return line.model_copy(update={**changes, "detail": "; ".join(filter(None, [detail, line.detail]))})


def _figures(kwh: Kwh, settled: list[MemberDayView], digits: int) -> Figures:
    carriers = sorted({carrier for carrier, _ in kwh}, key=lambda carrier: (carrier != "electricity", carrier))
    energy = []
    for carrier in carriers:
        sums = np.sum([values for (own, _), values in kwh.items() if own == carrier], axis=0).round(3).tolist()
        energy.append(Energy.model_validate(dict(zip(Energy.model_fields, [carrier, *sums], strict=True))))
    savings = member_days.savings(settled)
    return Figures(
        energy=energy,
        chart=[
            (day, round(values[0], 3), round(values[1], 3))
            for (carrier, day), values in sorted(kwh.items(), key=lambda pair: pair[0])
            if carrier == carriers[0]
        ],
        alone_minor=int(Decimal(savings.alone).scaleb(digits)) if savings else None,
        saved_minor=int(Decimal(savings.saved).scaleb(digits)) if savings else None,
        provisional_days=len({day.delivery_date for day in settled if day.provisional}),
    )
