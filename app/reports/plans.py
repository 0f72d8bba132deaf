"""A member's prices, and what its devices are to do, today and tomorrow."""

import math
from collections import defaultdict
from datetime import date, datetime
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.results import stored_result
from app.billing import period, tariffs
from app.billing.day_awards import laid, laid_kwh
from app.billing.period import Delivery
from app.billing.terms import timeline
from app.core.database import now
from app.core.errors import Forbidden, NotFound
from app.core.views import View
from app.markets.members import only_visible, visible_market
from app.markets.schedule import ONE_DAY
from app.markets.tables import Market
from app.metering.days import MarketDay, day_of, horizon_of, market_day
from solvers.errors import invalid
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.registry import mechanism_named
from solvers.result import Entry, Result

DECIMALS = 6


class DeviceStep(View):
    kw: float
    """Positive where the device draws, as a battery that charges does."""
    level_kwh: float | None
    """What a store holds as the slot ends."""


class PlanSlot(View):
    start: datetime
    end: datetime
    price: float | None
    """For a kWh that is taken: the auction's, or else the tariff's. Without fees and VAT."""
    export_price: float | None
    award_kwh: float | None
    """Positive where the member is to take energy. Null where it has no award."""
    devices: dict[str, DeviceStep]


class PlanDay(View):
    day: date
    is_cleared: bool
    """Until then the prices are the tariff's, and there is no plan."""
    slots: list[PlanSlot]


class PlanView(View):
    market_id: UUID
    market_name: str
    currency: str
    timezone: str
    slot_minutes: int
    carrier: Carrier
    now: PlanSlot | None
    today: PlanDay
    tomorrow: PlanDay


def get(tx: Session, caller: Caller, market_id: UUID | None = None, carrier: Carrier = "electricity") -> PlanView:
    """`market_id` is needed only by a member of several."""
    if caller.is_operator:
        raise Forbidden("an operator has no plan; use a member's key")
    market = visible_market(tx, caller, market_id) if market_id else _only_market(tx, caller)
    moment = now(tx)
    day = day_of(market, moment)
    today, tomorrow = (_day(tx, caller, market, market_day(market, one), carrier) for one in (day, day + ONE_DAY))
    return PlanView(
        market_id=market.id,
        market_name=market.name,
        currency=market.currency,
        timezone=market.timezone,
        slot_minutes=market.slot_minutes,
        carrier=carrier,
        now=next((slot for slot in today.slots if moment.timestamp() < slot.end.timestamp()), None),
        today=today,
        tomorrow=tomorrow,
    )


def _only_market(tx: Session, caller: Caller) -> Market:
    markets = tx.scalars(only_visible(select(Market), caller).order_by(Market.name)).all()
    if not markets:
        raise NotFound("you are not a member of any market")
    if len(markets) > 1:
        choices = ", ".join(f"{market.id} ({market.name})" for market in markets)
        raise invalid("market_id", f"is needed, since you are in several markets: {choices}")
    return markets[0]


def _day(tx: Session, caller: Caller, market: Market, when: MarketDay, carrier: Carrier) -> PlanDay:
    deliveries = period.published(tx, market, when.start, when.end)
    results = {one: stored_result(tx, one.auction_id, caller.id) for one in deliveries}
    entries = {one: result.participants[caller.name] for one, result in results.items() if result.participants}
    prices, export_prices = _prices(tx, market, when, carrier, results)
    award_kwh = _added(
        [
            laid_kwh(np.array(entry.energy_kwh[carrier]), one, when) + _outside(one, when)
            for one, entry in entries.items()
            if carrier in entry.energy_kwh
        ],
        when,
    )
    devices = _devices(entries, when, carrier)
    horizon = horizon_of(market, when)
    slots = [
        PlanSlot(
            start=horizon.slot_start(n),
            end=horizon.slot_start(n + 1),
            price=_figure(prices[n]),
            export_price=_figure(export_prices[n]),
            award_kwh=_figure(award_kwh[n]),
            devices={
                name: DeviceStep(kw=power_kw, level_kwh=_figure(level_kwh[n]))
                for name, (kw, level_kwh) in devices.items()
                if (power_kw := _figure(kw[n])) is not None
            },
        )
        for n in range(when.slots)
    ]
    return PlanDay(day=when.day, is_cleared=bool(deliveries), slots=slots)


def _prices(
    tx: Session, market: Market, when: MarketDay, carrier: Carrier, results: dict[Delivery, Result]
) -> tuple[Floats, Floats]:
    layers: list[tariffs.Tariffs] = []
    # Where reductions are awarded, the auction's price is not that of energy.
    for delivery, result in {} if period.awards_reductions(market) else results.items():
        own_prices = mechanism_named(market.mechanism).own_prices
        at_own_node = next((own_prices(entry).get(carrier) for entry in result.participants.values()), None)
        if own := at_own_node or result.prices.get(carrier):
            cleared = laid(np.array(own, dtype=float), delivery, when, np.nan)
            layers.append({carrier: (cleared, cleared)})
    terms = timeline(tx, market.id).on(when.day).terms
    layers.append(tariffs.stated(market, when, terms, list(results), tariffs.of_auctions(tx, market, results)))
    layers.append(tariffs.default(tx, market, when))
    unknown = np.full(when.slots, np.nan)
    return tariffs.merged(layers).get(carrier, (unknown, unknown))


def _devices(entries: dict[Delivery, Entry], when: MarketDay, carrier: Carrier) -> dict[str, tuple[Floats, Floats]]:
    """By name, the power that is drawn and a store's level."""
    kw = defaultdict(list)
    level_kwh = defaultdict(list)
    for delivery, entry in entries.items():
        for name, device in entry.extra.get("dispatch", {}).items():
            if carrier in device["net_kw"] and device["kind"] != "grid":
                kw[name].append(-laid(np.array(device["net_kw"][carrier]), delivery, when, np.nan))
                if "level_kwh" in device:
                    level_kwh[name].append(laid(np.array(device["level_kwh"]), delivery, when, np.nan))
    return {name: (_added(kw[name], when), _added(level_kwh[name], when)) for name in kw}


def _outside(delivery: Delivery, when: MarketDay) -> Floats:
    """0 in the slots of an auction, and NaN in the day's others."""
    return laid(np.zeros(len(delivery.slots)), delivery, when, np.nan)


def _added(series: list[Floats], when: MarketDay) -> Floats:
    """NaN where none has a value."""
    stacked = np.reshape(series, (-1, when.slots))
    return np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))


def _figure(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), DECIMALS) + 0.0
