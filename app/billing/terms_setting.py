"""Setting and reading how a market is settled."""

from datetime import date, timedelta
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.auctions.tables import Auction
from app.billing import price_doubts, settling
from app.billing.corrections import MemberAmount, member_amounts
from app.billing.day_records import is_latest_revision
from app.billing.imbalance_prices import price_history
from app.billing.price_setting import require_day_series
from app.billing.tables import SettledDay, Settlement
from app.billing.terms import DatedTerms, Rule, SettlementTerms, Timeline, add_version, timeline
from app.core.views import View
from app.markets import announcing, samples
from app.markets.differences import in_words
from app.markets.members import visible_market
from app.markets.schedule import ONE_DAY, Day
from app.markets.tables import Market
from app.metering import keys
from app.metering.days import days_of
from solvers.fields import Carrier
from solvers.registry import mechanism_named
from solvers.settlement.meters import KEY_RULES, RULES_WITH_KEYS
from solvers.settlement.models import Tariff


class NewTerms(SettlementTerms):
    first_day: Day | None = None
    """By default, the day after the last that is settled. An earlier one settles those days again."""


class TermsView(View):
    version: int
    """0 for the default, under which a market begins."""
    first_day: date | None
    """Null where they hold from the beginning."""
    last_day: date | None = None
    """Set where they are for days that were settled again."""
    rule: Rule
    tariff: Tariff | None
    other_tariffs: dict[Carrier, Tariff] | None
    shared_price: float | list[float] | None
    split: str


class MarketTermsView(TermsView):
    """The terms that were set last."""

    earlier: list[TermsView]
    """Those that still hold for earlier days, the latest first."""
    warnings: list[str]


class TermsReceipt(MarketTermsView):
    stored: bool
    """False for a preview."""
    posted: list[MemberAmount]
    """For the days that were settled, or settled again."""
    doubts: list[str] = []  # noqa: RUF012
    """Prices that are far from the market's own. They are among the warnings too."""


def put(tx: Session, caller: Caller, market_id: UUID, wanted: NewTerms, preview: bool = False) -> TermsReceipt:
    """Stores new terms and settles their days. The same terms twice change nothing, and a preview is rolled back."""
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    require_day_prices(market, wanted)
    settling.lock_market(tx, market.id)
    terms = SettlementTerms.model_validate(wanted.model_dump(exclude={"first_day"}))
    last = timeline(tx, market.id).current
    doubts = price_doubts.of_terms(tx, market, terms) if terms != last.terms else []
    posted = []
    if terms != last.terms or (wanted.first_day and wanted.first_day != last.first_day):
        first_day = wanted.first_day or _first_unsettled_day(tx, market)
        add_version(tx, market.id, terms, first_day)
        audit.record(
            tx, caller, "settlement.set", market.id, first_day=first_day and str(first_day), **terms.document()
        )
        changes = in_words(last.terms.document(), terms.document())
        announcing.new_terms(tx, market, "terms of settlement", changes, first_day)
        posted = settling.settle_market(tx, market, first_day)
    shown = get(tx, caller, market_id)
    receipt = TermsReceipt(
        **(dict(shown) | {"warnings": [*doubts, *shown.warnings]}),
        stored=not preview,
        posted=member_amounts(tx, market, posted),
        doubts=doubts,
    )
    if preview:
        tx.rollback()
    return receipt


def get(tx: Session, caller: Caller, market_id: UUID) -> MarketTermsView:
    market = visible_market(tx, caller, market_id)
    latest, *earlier = _in_force(timeline(tx, market.id))
    warnings = _warnings(tx, market, latest.terms) if caller.is_operator else []
    return MarketTermsView(**dict(_view(latest)), earlier=[_view(one) for one in earlier], warnings=warnings)


def last_keyed_day(tx: Session, market: Market) -> date | None:
    """The last day that has been billed by members' keys."""
    keyed = [one.version for one in timeline(tx, market.id).versions if one.terms.rule in RULES_WITH_KEYS]
    billed = select(func.max(SettledDay.day)).filter_by(market_id=market.id, is_billed=True).where(is_latest_revision())
    return tx.scalar(billed.where(SettledDay.terms_version.in_(keyed)))


def _last_settled_day(tx: Session, market: Market) -> date | None:
    """The last day for which meter readings have been billed, under any rule."""
    billed = select(func.max(SettledDay.day)).filter_by(market_id=market.id, is_billed=True).where(is_latest_revision())
    auctions = select(Auction.starts_at, Auction.slots).filter_by(market_id=market.id)
    auctions = auctions.where(select(Settlement.revision).where(Settlement.auction_id == Auction.id).exists())
    step = timedelta(minutes=market.slot_minutes)
    days = [days_of(market, start, start + slots * step)[1] for start, slots in tx.execute(auctions)]
    return max(filter(None, [tx.scalar(billed), *days]), default=None)


def _first_unsettled_day(tx: Session, market: Market) -> date | None:
    last_day = _last_settled_day(tx, market)
    return last_day + ONE_DAY if last_day else None


def require_day_prices(market: Market, terms: SettlementTerms) -> None:
    require_day_series(market, "shared_price", terms.shared_price)
    for carrier, tariff in terms.tariffs.items():
        for name, series in tariff:
            holder = "tariff" if carrier == "electricity" else f"other_tariffs.{carrier}"
            require_day_series(market, f"{holder}.{name}", series)


def _in_force(terms: Timeline) -> list[DatedTerms]:
    """Without the versions whose days have all gone to later ones."""
    kept = [terms.current]
    for one in terms.versions:
        later = [other for other in terms.versions if other.version > one.version and other.last_day is None]
        if one != terms.current and all((one.first_day or date.min) < (o.first_day or date.min) for o in later):
            kept.append(one)
    return kept


def _view(dated: DatedTerms) -> TermsView:
    return TermsView(version=dated.version, first_day=dated.first_day, last_day=dated.last_day, **dict(dated.terms))


def _warnings(tx: Session, market: Market, terms: SettlementTerms) -> list[str]:
    warnings = samples.warnings(market)
    has_default = mechanism_named(market.mechanism).tariffs is not None or price_history(tx, market.id).current > 0
    if terms.rule != "imbalance" and not terms.tariffs and not has_default:
        warnings.append("there is no tariff and there are no imbalance prices, so readings wait until you set either")
    if terms.rule in RULES_WITH_KEYS and not keys.of_market(tx, market.id):
        warnings.append("no member has a key yet; give the keys in the member list")
    if terms.rule in KEY_RULES and market.schedule:
        warnings.append("a key needs no auctions, but this market has a schedule; a day on which anyone bids is pooled")
    return warnings
