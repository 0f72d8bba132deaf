from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.cases import parse_bid, parse_terms
from solvers.errors import InvalidInput
from solvers.horizon import day_horizon, parse
from solvers.mechanism import Bidder
from solvers.registry import mechanism_named
from solvers.sites.history import History, Method, forecast
from solvers.sites.models import Site
from solvers.sites.outlook import Known, outlook
from solvers.sites.standard import Weather
from tests.support.street import CONFIG, CONNECTION

WEDNESDAY = date(2025, 1, 15)
NO_HISTORY = History(WEDNESDAY, np.zeros((0, 24)))


def on(day=WEDNESDAY, slot_minutes=60):
    return day_horizon(day, "Europe/Berlin", slot_minutes)


def history_of(*daily_kw, until=WEDNESDAY):
    return History(until - timedelta(len(daily_kw)), np.array([np.full(24, kw, dtype=float) for kw in daily_kw]))


def test_recent_and_like_days_weigh_more():
    method = Method(days=3, half_life_days=1, unlike_weight=0.5)
    found = forecast(history_of(100, 8, 4, 2), WEDNESDAY, method)
    assert found.kw == pytest.approx((0.125 * 8 + 0.5 * 4 + 2) / 1.625) and found.days[0] == date(2025, 1, 12)


def test_a_lean_towards_sun_touches_only_the_hours_with_a_surplus():
    history = history_of([1] * 12 + [-3] * 12, [3] * 12 + [1] * 12)
    kw = forecast(history, WEDNESDAY, Method(half_life_days=np.inf, sun_lean=0.5)).kw
    assert kw.tolist() == [2] * 12 + [-2] * 12


def test_a_missing_reading_is_left_out_and_is_never_zero():
    history = history_of(1, 1, 1)
    history.kw[-1, :12] = np.nan
    assert forecast(history, WEDNESDAY).kw == pytest.approx(1)
    history.kw[:, 0] = np.nan
    assert forecast(history, WEDNESDAY) is None


def test_only_earlier_days_count_and_not_very_old_ones():
    history = history_of(1, 1, 50, 50, until=WEDNESDAY + timedelta(2))
    assert forecast(history, WEDNESDAY).kw == pytest.approx(1)
    assert forecast(history, WEDNESDAY + timedelta(80)) is None
    assert forecast(history, WEDNESDAY - timedelta(5)) is None


@pytest.mark.parametrize(("day", "slots"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_a_clock_change_keeps_the_evening_in_the_evening(day, slots):
    expected, _ = outlook(Site(), on(day), Known(history_of(*[np.arange(24)] * 3, until=day)))
    assert len(expected.net_kw) == slots and expected.net_kw[-5] == 19


def test_the_standard_profile_adds_up_to_the_yearly_consumption():
    days = [date(2025, 1, 1) + timedelta(n) for n in range(0, 364, 13)]
    daily_kwh = [outlook(Site(yearly_kwh=3650), on(day), Known(NO_HISTORY))[0].net_kw.sum() for day in days]
    assert np.mean(daily_kwh) == pytest.approx(10, rel=0.02) and daily_kwh[1] > daily_kwh[15]
    hourly, quarters = (
        outlook(Site(yearly_kwh=3650), on(slot_minutes=n), Known(NO_HISTORY))[0].net_kw for n in (60, 15)
    )
    assert quarters.reshape(24, 4).mean(axis=1) == pytest.approx(hourly, abs=1e-3) and 17 <= hourly.argmax() <= 19


def test_heating_and_solar_follow_the_weather():
    june = on(date(2025, 6, 21))
    sun = 0.8 * np.sin((np.arange(24) - 4.7) / 16 * np.pi).clip(min=0) * (np.arange(24) < 21)

    def net_kw(outdoor_c=20, irradiance=sun, **site):
        weather = Weather(june.array(outdoor_c), irradiance)
        return outlook(Site(yearly_kwh=0, **site), june, Known(NO_HISTORY, weather))[0].net_kw

    assert net_kw(-5, heat_pump_yearly_kwh=3000) == pytest.approx(3000 * (0.85 * 20 / 60_000 + 0.15 / 8760), abs=1e-3)
    assert net_kw(20, heat_pump_yearly_kwh=3000) == pytest.approx(3000 * 0.15 / 8760, abs=1e-3)
    assert 3 < -net_kw(solar_kwp=5).min() < 4 and not net_kw(irradiance=0 * sun, solar_kwp=5).any()
    east, west = (net_kw(solar_kwp=5, solar_faces=way, latitude=50, longitude=10).argmin() for way in ("east", "west"))
    assert east < 12 < west


@pytest.mark.parametrize(
    ("site", "field"),
    [
        ({}, "yearly_kwh"),
        ({"yearly_kwh": 1, "solar_kwp": 1}, "solar_kwp"),
        ({"yearly_kwh": 1, "heat_pump_yearly_kwh": 1}, "heat_pump"),
    ],
)
def test_what_cannot_be_known_is_named(site, field):
    with pytest.raises(InvalidInput, match=field):
        outlook(Site(**site), on(), Known(NO_HISTORY))


@pytest.mark.parametrize("follows", [None, False, True])
def test_only_a_battery_that_follows_a_plan_is_flexible(follows):
    expected, notes = outlook(
        Site(battery_kwh=8, battery_follows_plan=follows), on(), Known(history_of(1), battery_kwh=9)
    )
    assert (expected.battery and vars(expected.battery)) == (
        (follows and {"capacity_kwh": 8, "limit_kw": 4, "initial_kwh": 8}) or None
    )
    assert ("not bid as flexible" in notes[-1]) == (not follows)


def test_a_car_is_charged_while_it_is_at_home():
    def car_day(**site):
        return outlook(Site(yearly_kwh=0, car_kw=2, **site), on(), Known(NO_HISTORY))[0]

    small = car_day(car_daily_kwh=10, car_ready_by="06:30", car_follows_plan=True)
    assert (small.car.kwh, small.car.limit_kw.tolist()) == (10, [2] * 6 + [1] + [0] * 17)
    large = car_day(car_daily_kwh=20, car_follows_plan=True)
    assert (large.net_kw.tolist(), large.car.kwh) == ([2] * 7 + [0] * 17, 6)
    assert large.car.limit_kw.tolist() == [0] * 18 + [2] * 6
    assert car_day(car_daily_kwh=15).net_kw.tolist() == [2, 1] + [0] * 16 + [2] * 6


@pytest.mark.parametrize(
    ("site", "field"),
    [
        ({"solar_faces": "south"}, "solar_faces"),
        ({"battery_kw": 3}, "battery_kwh"),
        ({"car_daily_kwh": 30, "car_kw": 2}, "car_daily_kwh"),
        ({"car_ready_by": "7 am"}, "car_ready_by"),
        ({"yearly_kwh": -1}, "yearly_kwh"),
    ],
)
def test_a_site_that_makes_no_sense_is_refused_by_field(site, field):
    with pytest.raises(InvalidInput) as refused:
        parse(Site, site)
    assert refused.value.problems[0].field == field


@given(
    st.sampled_from(["community", "hub_auction"]),
    st.sampled_from([WEDNESDAY, date(2025, 3, 30), date(2025, 10, 26)]),
    st.sampled_from([15, 60]),
    st.tuples(*[st.integers(0, 1439).map(lambda minute: f"{minute // 60:02}:{minute % 60:02}")] * 2),
    st.floats(0.01, 1),
)
def test_a_sites_bid_is_one_that_the_market_takes(name, day, slot_minutes, times, share):
    home_from, ready_by = (60 * int(text[:2]) + int(text[3:]) for text in times)
    car = {"car_home_from": times[0], "car_ready_by": times[1], "car_kw": 3.7, "car_follows_plan": True}
    car["car_daily_kwh"] = share * (((ready_by - home_from) % 1440 or 1440) / 60 * 3.7)
    site = Site(battery_kwh=5, battery_follows_plan=True, **car)
    horizon = on(day, slot_minutes)
    history = History(day - timedelta(3), np.tile(np.linspace(-2, 2, 1440 // slot_minutes), (3, 1)))
    mechanism = mechanism_named(name)
    terms = parse_terms(mechanism, "EUR", horizon, CONFIG if name == "community" else {"devices": [CONNECTION]})
    document, _ = mechanism.from_site(terms, outlook(site, horizon, Known(history, battery_kwh=2))[0])
    bid = parse_bid(mechanism, terms, document)
    mechanism.vet(terms, bid, Bidder("home", "prosumer"))
    assert 0 < mechanism.measure(terms, bid).peak_kw < 12
