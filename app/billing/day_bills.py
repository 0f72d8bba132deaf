"""Works out what a whole day comes to, pooled or by a key. Stores nothing, so posting and verifying share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from uuid import UUID

import numpy as np
from sqlalchemy import exists
from sqlalchemy.orm import Session

from app.accounts import participants
from app.auctions import overlaps
from app.auctions.tables import Auction, Reversal
from app.billing import day_awards, day_figures, day_meters, period, tariffs
from app.billing.day_awards import DayAwards
from app.billing.day_meters import CarrierDay
from app.billing.day_records import DayPrices, DaySummary, Part, stored_series
from app.billing.tables import SettledDay
from app.billing.tariffs import Tariffs
from app.billing.terms import DatedTerms, Rule, SettlementTerms, Timeline, timeline
from app.markets.tables import Market
from app.metering import keys, points, stored
from app.metering.days import MarketDay, horizon_of, market_day
from app.metering.keys import Steps
from app.metering.points import Tenure
from solvers.errors import CannotClear
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.registry import mechanism_named
from solvers.settlement import rules
from solvers.settlement.keys import midway_price
from solvers.settlement.meters import RULES_WITH_KEYS, Flags, Meters
from solvers.settlement.pooled import NO_FLOW_KWH, Accounts, Pool, deviation_price
from solvers.settlement.rules import Settled

NO_TARIFF = "no tariff covers this carrier and day; set one in the terms of settlement, or upload the day's prices"
NO_KEYS = "no member has a key for this day; give the keys in the member list"
ONLY_ELECTRICITY = "a key shares electricity only"
POOLED_INSTEAD = "an auction has billed awards for this day, so it is pooled and not shared by the key"


@dataclass
class Books:
    """What all of a market's days are settled by. It is read under the market's lock, and holds as long as that."""

    market: Market
    terms: Timeline
    tenures: list[Tenure]
    keys: dict[UUID, Steps]
    names: dict[UUID, str] = field(default_factory=dict)


@dataclass(frozen=True)
class DayBill:
    terms_version: int
    auction_id: UUID | None
    is_billed: bool
    external_minor: int
    parts: dict[UUID, Part]
    summary: DaySummary
    prices: DayPrices


@dataclass(frozen=True)
class _Day:
    market: Market
    when: MarketDay
    members: list[UUID]
    awards: DayAwards
    carriers: dict[Carrier, CarrierDay]
    priced: dict[Carrier, Meters]
    """The carriers that the rule settles."""


def books_of(tx: Session, market: Market) -> Books:
    return Books(market, timeline(tx, market.id), points.of_market(tx, market.id), keys.of_market(tx, market.id))


def names_of(tx: Session, books: Books, participant_ids: set[UUID]) -> dict[UUID, str]:
    books.names.update(participants.names_of(tx, participant_ids - books.names.keys()))
    return books.names


def awaited_auction(tx: Session, market: Market, when: MarketDay) -> UUID | None:
    """An auction of that day that was reversed, and is neither cleared again nor cancelled."""
    was_reversed = exists().where(Reversal.auction_id == Auction.id)
    is_undecided = Auction.state.not_in(("published", "cancelled"))
    return next(
        (one.id for one in overlaps.between(tx, market, when.start, when.end, was_reversed, is_undecided)), None
    )


def assess(tx: Session, books: Books, day: date, last: SettledDay | None) -> DayBill:
    """What a day comes to. It has no parts under `imbalance`, without a reading, or while an auction is awaited."""
    market = books.market
    when = market_day(market, day)
    dated = books.terms.on(day)
    kept = DayPrices.model_validate_json(last.prices).tariffs if last and last.terms_version == dated.version else {}
    meters = stored.load(tx, market.id, day, day).get(day) if dated.settles_whole_days else None
    if not meters:
        return _nothing(dated, when, kept)
    if awaited_id := awaited_auction(tx, market, when):
        return replace(_nothing(dated, when, kept), auction_id=awaited_id)
    awards = day_awards.of_day(tx, market, when)
    rule: Rule = "pooled" if awards.billed_minor else dated.terms.rule
    held = points.held_on(day, books.tenures)
    taking_part = day_meters.participants(meters, held, awards)
    members = sorted(taking_part, key=names_of(tx, books, taking_part).__getitem__)
    if rule == "pooled" and period.awards_reductions(market):
        carriers = day_meters.gather_reductions(tx, market, when, members, awards)
        has_begun = bool(carriers)
    else:
        with_split = rule != "pooled" and dated.terms.split == "file"
        carriers = day_meters.gather(when, members, meters, held, awards, with_split)
        has_begun = any(one.is_read.any() or one.split for one in carriers.values())
    if not has_begun:
        return _nothing(dated, when, kept)
    stated = tariffs.stated(
        market, when, dated.terms, awards.deliveries, tariffs.of_auctions(tx, market, awards.deliveries)
    )
    if _priced(carriers, tariffs.merged([stated, kept])).keys() != carriers.keys():
        kept = tariffs.merged([kept, tariffs.default(tx, market, when)])
    priced = _priced(carriers, tariffs.merged([stated, kept]))
    return _bill(books, dated, rule, _Day(market, when, members, awards, carriers, priced), kept)


def _bill(books: Books, dated: DatedTerms, rule: Rule, day: _Day, kept: Tariffs) -> DayBill:
    unsettled = dict.fromkeys(day.carriers.keys() - day.priced.keys(), NO_TARIFF)
    if rule != "pooled":
        unsettled |= dict.fromkeys(day.carriers.keys() - {"electricity"}, ONLY_ELECTRICITY)
    comparable = _comparable(day, unsettled)
    settled = None
    prices: dict[Carrier, Floats] = {}
    if unsettled.keys() != day.carriers.keys():
        try:
            settled, prices = _pooled(day, comparable) if rule == "pooled" else _by_key(books, day, rule, dated.terms)
        except CannotClear as reason:
            unsettled = dict.fromkeys(day.carriers, str(reason)) | unsettled
    for carrier, why in unsettled.items():
        one = day.carriers[carrier]
        one.waiting = {row: [(0, day.when.slots, why)] for row in np.flatnonzero(one.takes_part).tolist()}
    billed_minor = [day.awards.billed_minor[member] for member in day.members]
    parts = day_figures.parts(day.carriers, prices.keys(), billed_minor, settled, comparable)
    warnings = [POOLED_INSTEAD] if rule != dated.terms.rule else []
    warnings += [f"{carrier} is not settled: {why}" for carrier, why in sorted(unsettled.items())]
    electricity = None if period.awards_reductions(day.market) and rule == "pooled" else day.carriers.get("electricity")
    return DayBill(
        terms_version=dated.version,
        auction_id=day.awards.deliveries[0].auction_id if day.awards.deliveries else None,
        is_billed=settled is not None,
        external_minor=settled.bills.external_minor if settled else 0,
        parts=dict(zip(day.members, parts, strict=True)),
        summary=day_figures.summary(rule, day.when, day.carriers, electricity, parts, settled, warnings),
        prices=_stored_prices(kept, prices),
    )


def _nothing(dated: DatedTerms, when: MarketDay, kept: Tariffs) -> DayBill:
    summary = DaySummary(rule=dated.terms.rule, hours=when.hours)
    return DayBill(dated.version, None, False, 0, {}, summary, _stored_prices(kept, {}))


def _stored_prices(kept: Tariffs, prices: Mapping[Carrier, Floats]) -> DayPrices:
    return DayPrices(
        default_tariffs={carrier: (stored_series(i), stored_series(e)) for carrier, (i, e) in sorted(kept.items())},
        settled_at={carrier: stored_series(price.round(9)) for carrier, price in prices.items()},
    )


def _priced(carriers: Mapping[Carrier, CarrierDay], prices: Tariffs) -> dict[Carrier, Meters]:
    """The carriers that have a price wherever they have energy."""
    return {
        carrier: Meters(
            one.taken_kwh, one.given_kwh, np.nan_to_num(prices[carrier][0]), np.nan_to_num(prices[carrier][1])
        )
        for carrier, one in carriers.items()
        if carrier in prices and not (np.isnan(prices[carrier][0]) & one.is_active).any()
    }


def _comparable(day: _Day, unsettled: Mapping[Carrier, str]) -> Flags:
    """Whose bill can be set against going alone: it is for energy, and all of that has a tariff."""
    comparable = np.full(len(day.members), not (period.awards_reductions(day.market) and day.awards.billed_minor))
    for carrier in unsettled:
        comparable &= (abs(day.carriers[carrier].award_kwh) <= NO_FLOW_KWH).all(axis=1)
    return comparable


def _pooled(day: _Day, comparable: Flags) -> tuple[Settled, dict[Carrier, Floats]]:
    awards = day.awards
    pools = {
        carrier: Pool(
            meters, day.carriers[carrier].award_kwh, awards.planned_kwh.get(carrier, np.zeros(day.when.slots))
        )
        for carrier, meters in day.priced.items()
    }
    could_go_alone = mechanism_named(day.market.mechanism).tariffs is not None
    accounts = Accounts(
        billed_minor=np.array([awards.billed_minor[member] for member in day.members], dtype=np.int64),
        protected=np.array([could_go_alone and member not in awards.own_bidders for member in day.members]),
        comparable=comparable,
        grid_bill_minor=awards.external_minor if could_go_alone and comparable.all() else None,
    )
    settled = rules.pooled(list(pools.values()), accounts, day.market.minor_digits)
    return settled, {carrier: deviation_price(pool) for carrier, pool in pools.items()}


def _by_key(books: Books, day: _Day, rule: Rule, terms: SettlementTerms) -> tuple[Settled, dict[Carrier, Floats]]:
    assert rule != "pooled" and rule != "imbalance"
    meters = day.priced["electricity"]
    split = day.carriers["electricity"].split
    member_keys = np.array([keys.key_on(books.keys.get(member, []), day.when.day) for member in day.members])
    if rule in RULES_WITH_KEYS and not member_keys.any() and split is None:
        raise CannotClear(NO_KEYS)
    price = midway_price(meters)
    if terms.shared_price is not None:
        price = tariffs.day_series(terms.shared_price, horizon_of(day.market, day.when))
    return rules.by_key(rule, meters, member_keys, price, split, day.market.minor_digits), {"electricity": price}
