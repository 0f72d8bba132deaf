"""What the platform knows of a site at an auction's gate: its readings, its earlier plans, and the weather."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction, PublishedEntry, in_force
from app.bidding.tables import BatteryLevel
from app.billing import period
from app.billing.day_awards import laid
from app.billing.period import Delivery
from app.billing.terms import timeline
from app.feeds.gaps import values_of_all
from app.feeds.tables import Feed
from app.markets.schedule import ONE_DAY
from app.metering import points, stored
from app.metering.days import MarketDay, each_day, horizon_of, market_day
from app.metering.points import Tenure, own_meter
from solvers.horizon import MINUTES_PER_DAY, Floats, Horizon
from solvers.sites import car
from solvers.sites.history import LOOKS_BACK_DAYS, History
from solvers.sites.models import BATTERY, CAR, Site
from solvers.sites.outlook import Known
from solvers.sites.standard import Weather

Plans = dict[Delivery, dict[str, Any]]
"""A member's dispatch in each auction, by device."""


@dataclass(frozen=True)
class Surroundings:
    """What is the same for all of an auction's sites."""

    auction: Auction
    days: list[MarketDay]
    """Those that a history may have."""
    tenures: list[Tenure]
    deliveries: list[Delivery]
    weather: Weather
    levels_kwh: dict[UUID, float]
    """As members have reported them."""
    is_under_imbalance: bool


def history_days(auction: Auction) -> tuple[date, date]:
    return auction.delivery_date - timedelta(days=LOOKS_BACK_DAYS), auction.delivery_date - ONE_DAY


def surroundings_of(tx: Session, auction: Auction) -> Surroundings:
    market = auction.market
    gate = auction.gate_closes_at
    days = [market_day(market, day) for day in each_day(*history_days(auction))]
    deliveries = [
        one for one in period.published(tx, market, days[0].start, auction.starts_at) if one.published_at < gate
    ]
    levels = select(BatteryLevel.participant_id, BatteryLevel.kwh).filter_by(
        market_id=market.id, day=auction.delivery_date
    )
    levels_kwh = dict(tx.execute(levels.where(BatteryLevel.reported_at < gate)).all())
    return Surroundings(
        auction=auction,
        days=days,
        tenures=points.of_market(tx, market.id),
        deliveries=deliveries,
        weather=_weather(tx, auction),
        levels_kwh=levels_kwh,
        is_under_imbalance=not timeline(tx, market.id).on(auction.delivery_date).settles_whole_days,
    )


def known_of(tx: Session, around: Surroundings, participant_id: UUID, site: Site) -> tuple[Known, list[str]]:
    """With a sentence on where a battery starts."""
    plans = _plans(tx, around, participant_id) if site.battery_kwh or site.car_daily_kwh else {}
    before = (plan.get(BATTERY, {}) for one, plan in plans.items() if one.end == around.auction.starts_at)
    left = [device for device in before if device.get("kind") == "storage"]
    if participant_id in around.levels_kwh:
        level_kwh, whence = around.levels_kwh[participant_id], "as reported"
    elif left:
        level_kwh, whence = left[-1]["level_kwh"][-1], "where the last plan leaves it"
    else:
        level_kwh, whence = 0.0, "since it has no plan for the day before"
    notes = [f"The battery starts with {level_kwh:.3g} kWh, {whence}."] * bool(site.battery_follows_plan)
    return Known(_history(tx, around, participant_id, site, plans), around.weather, level_kwh), notes


def _weather(tx: Session, auction: Auction) -> Weather:
    """Of several feeds of one kind, the first by name that covers the auction."""
    kinds = ("temperature", "irradiance")
    query = select(Feed).filter_by(market_id=auction.market_id).where(Feed.quantity.in_(kinds)).order_by(Feed.name)
    feeds = tx.scalars(query).all()
    values = values_of_all(tx, feeds, auction.horizon)
    whole = {feed.quantity: np.array(values[feed.id]) for feed in reversed(feeds) if None not in values[feed.id]}
    return Weather(whole.get("temperature"), whole.get("irradiance"))


def _plans(tx: Session, around: Surroundings, participant_id: UUID) -> Plans:
    entries = select(PublishedEntry.auction_id, PublishedEntry.document).filter_by(participant_id=participant_id)
    entries = entries.where(in_force(PublishedEntry))
    found = dict(
        tx.execute(entries.where(PublishedEntry.auction_id.in_([one.auction_id for one in around.deliveries]))).all()
    )
    return {
        one: json.loads(found[one.auction_id]).get("dispatch", {})
        for one in around.deliveries
        if one.auction_id in found
    }


def _history(tx: Session, around: Surroundings, participant_id: UUID, site: Site, plans: Plans) -> History:
    market = around.auction.market
    held = [one for one in around.tenures if (one.participant_id, one.carrier) == (participant_id, "electricity")]
    meters = {own_meter(participant_id), *(one.meter for one in held)}
    read = stored.load(tx, market.id, *history_days(around.auction), meters, around.auction.gate_closes_at)
    kw = np.full((len(around.days), MINUTES_PER_DAY // market.slot_minutes), np.nan)
    for row, when in enumerate(around.days):
        if when.day not in read or when.slots != kw.shape[1]:
            continue
        on_day = [one for one in held if one.covers(when.day)]
        net_kwh = stored.net_kwh(
            stored.member_registers(when.day, read[when.day], participant_id, "electricity", on_day)
        )
        if net_kwh is not None:
            horizon = horizon_of(market, when)
            kw[row] = _without_plans(net_kwh / horizon.hours, site, when, horizon, plans)
    return History(around.days[0].day, kw)


def _without_plans(net_kw: Floats, site: Site, when: MarketDay, horizon: Horizon, plans: Plans) -> Floats:
    """Takes out what stores were told to do, and a car's charging where the bid will hold that anew."""
    has_car_plan = False
    for delivery, plan in plans.items():
        if delivery.start < when.end and when.start < delivery.end:
            for name, device in plan.items():
                is_wanted = name != CAR or site.car_follows_plan
                if device["kind"] == "storage" and "electricity" in device["net_kw"] and is_wanted:
                    net_kw = net_kw + laid(np.array(device["net_kw"]["electricity"]), delivery, when, 0.0)
                    has_car_plan |= name == CAR
    if not site.car_follows_plan:
        return net_kw
    return net_kw - (car.planned(site, horizon)[0] if has_car_plan else car.guessed_kw(site, horizon, net_kw))
