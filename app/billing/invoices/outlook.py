"""What a treasurer should know before a period is invoiced."""

from collections import Counter
from collections.abc import Iterator

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.billing import day_records
from app.billing.invoices.closed_days import Period, is_invoiced_in
from app.billing.invoices.items import open_entries
from app.billing.tables import Posting, SettledDay
from app.billing.terms import timeline
from app.core.database import now
from app.markets import samples
from app.markets.tables import Market
from app.metering.days import day_of, each_day
from solvers.explain.counts import counted, days_are

LATER = "what is posted later goes on the next invoice"


def warnings(tx: Session, period: Period) -> Iterator[str]:
    markets = tx.scalars(select(Market).order_by(Market.name)).all()
    moment = now(tx)
    if any(period.last_day >= day_of(market, moment) for market in markets):
        yield f"the period is not over yet; {LATER}"
    in_period = Auction.delivery_date.between(period.first_day, period.last_day)
    unfinished = Counter(
        tx.scalars(select(Auction.market_id).where(in_period, Auction.state.not_in(("published", "cancelled"))))
    )
    for market in markets:
        if count := unfinished[market.id]:
            yield f"{market.name} has {counted(count, 'auction')} without a result; {LATER}"
        yield from samples.warnings(market)
        yield from _of_days(tx, market, period)
    left_out = open_entries(func.min(Posting.delivery_date), func.max(Posting.delivery_date))
    first, last = tx.execute(left_out.where(Posting.delivery_date < period.first_day, ~is_invoiced_in(period))).one()
    if first:
        yield f"entries from {first} to {last} were never invoiced, and are left out; a run for those days takes them"


def _of_days(tx: Session, market: Market, period: Period) -> Iterator[str]:
    terms = timeline(tx, market.id)
    settled = day_records.summaries(tx, market.id, SettledDay.day.between(period.first_day, period.last_day))
    days = [day for day in each_day(period.first_day, period.last_day) if terms.on(day).settles_whole_days]
    unread = [day for day in days if day not in settled]
    provisional = [day for day in days if day in settled and settled[day].waiting_members]
    for what, found in (
        ("without any reading", unread),
        ("provisional, since readings or prices are missing", provisional),
    ):
        if found:
            yield f"in {market.name}, {days_are(len(found))} {what}, the first on {found[0]}; {LATER}"
