"""The town's cooperative: ten homes, a bakery and a water mill, with one month invoiced and tomorrow planned."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.markets.schedule import ONE_DAY, Schedule
from app.metering.days import each_day
from app.reports.month_end import previous_month
from hubmarket.client import Client
from hubmarket.demo.clock import ZONE, ReplayClock
from solvers.bids import synthetic
from solvers.community.drafting import simple_config
from solvers.community.mechanism import MECHANISM
from solvers.horizon import Floats, Horizon, day_horizon
from solvers.sites.models import BATTERY

NAME = "Orchard Lane Energy"
HOME = "home-1"
HOMES = [f"home-{n}" for n in range(1, 11)]
MEMBERS = [*HOMES, "bakery", "water-mill"]
SOLAR_KWP = {HOME: 6, "home-3": 8, "home-6": 5, "home-8": 10}
BATTERY_KWH = {HOME: 8, "home-8": 10}
MILL_KW = 4.5
UNPAID = (HOME, "home-7")
IMPORT_PRICE = [0.2] * 6 + [0.28] * 11 + [0.38] * 4 + [0.28] * 3
EXPORT_PRICE = 0.07
# Two days of bidding leave an auction open although tomorrow's is cleared already.
SCHEDULE = Schedule(gate_time="16:00", open_days=2)
PLACE = {"postcode": "00000", "city": "Sampletown", "country": "DE"}


class Cooperative:
    def __init__(self, operator: Client, clock: ReplayClock, month_before: date) -> None:
        """The month that is invoiced is the last that ends before `month_before`."""
        self.operator = operator
        self.clock = clock
        self.today = datetime.now(ZoneInfo(ZONE)).date()
        self.first_day, self.last_day = previous_month(month_before)

    def found(self) -> None:
        self._go_to(self.first_day - ONE_DAY)
        config = simple_config(IMPORT_PRICE, EXPORT_PRICE)
        self.market_id = self.operator.create_market(
            NAME, MECHANISM.name, currency="EUR", timezone=ZONE, config=config
        ).id
        self.operator.put_settlement_terms(self.market_id, "pooled")
        self.operator.upload_member_list(self.market_id, _member_list())
        self.operator.put_charges(self.market_id, [{"name": "Membership", "per": "month", "price": 2}])
        # The account is the one that the IBAN registry gives as an example.
        bank = {"iban": "DE89370400440532013000", "tax_number": "00/000/00000", "payment_days": 30}
        self.operator.put_issuer(name=NAME, street="Orchard Lane 20", **PLACE, vat_percent=19, **bank)

    def close_a_month(self) -> None:
        self._go_to(self.last_day + ONE_DAY)
        self._read(self.first_day, self.last_day)
        for invoice in self.operator.run_invoices(self.first_day, self.last_day).invoices:
            if invoice.participant not in UNPAID:
                self.operator.record_payment(invoice.total, invoice.issued_on, invoice_id=invoice.id)

    def catch_up(self) -> None:
        """Yesterday, today and tomorrow have a plan, and the meters are read up to yesterday."""
        yesterday = self.today - ONE_DAY
        self._go_to(yesterday - ONE_DAY)
        self._read(self.last_day + ONE_DAY, yesterday - 2 * ONE_DAY)
        results = []
        for day in each_day(yesterday, self.today + ONE_DAY):
            self._go_to(day - ONE_DAY)
            gate = self.clock() + timedelta(minutes=5)
            auction = self.operator.create_auction(self.market_id, delivery_date=day, gate_closes_at=gate)
            self.operator.close_auction(auction.id)
            results.append(self.operator.wait_for_result(auction.id))
        self.clock.behind = timedelta()
        plans = {name: results[0].participants[name].extra["dispatch"][BATTERY] for name in BATTERY_KWH}
        battery_kw = {name: np.array(plan["net_kw"]["electricity"]) for name, plan in plans.items()}
        self._read(yesterday - ONE_DAY, yesterday, battery_kw)
        self.operator.change_market(self.market_id, schedule=SCHEDULE.document())

    def _go_to(self, day: date) -> None:
        """Markets share nothing but the clock, so each may replay its own past."""
        self.clock.go_to(datetime.combine(day, time(15), ZoneInfo(ZONE)))

    def _read(self, first_day: date, last_day: date, battery_kw: dict[str, Floats] | None = None) -> None:
        """`battery_kw` is what the batteries supply on the last day."""
        rows = []
        for day in each_day(first_day, last_day):
            horizon = day_horizon(day, ZONE, 60)
            net_kwh = _net_kw(horizon)
            for name, kw in (battery_kw or {}).items() if day == last_day else ():
                net_kwh[MEMBERS.index(name)] -= kw
            rows += [
                ",".join([horizon.slot_start(slot).isoformat(), *(f"{kwh:.3f}" for kwh in column)])
                for slot, column in enumerate(net_kwh.T)
            ]
        if rows:
            heading = ",".join(["start", *(f"MP{n:04} net (kWh)" for n in range(1, len(MEMBERS) + 1))])
            self.operator.upload_meter_file(self.market_id, "\n".join([heading, *rows]).encode())


def _member_list() -> bytes:
    rows = [f"name,metering_point,street,{','.join(PLACE)},solar_kwp,battery_kwh,battery_follows_plan,mandate"]
    for n, name in enumerate(MEMBERS, 1):
        site = [SOLAR_KWP.get(name, ""), BATTERY_KWH.get(name, ""), "yes" * (name in BATTERY_KWH), "Agreed on joining"]
        rows.append(",".join(map(str, [name, f"MP{n:04}", f"Orchard Lane {n}", *PLACE.values(), *site])))
    return "\n".join(rows).encode()


def _net_kw(horizon: Horizon) -> Floats:
    """[members, slots]. Each home keeps its size and its habits from day to day."""
    rng = np.random.default_rng(horizon.start.toordinal())
    sun = synthetic.sun_kw_per_m2(horizon, rng)
    homes_kw = 0.8 * synthetic.household_kw(horizon, np.random.default_rng(0), len(HOMES))
    homes_kw *= rng.gamma(12, 1 / 12, homes_kw.shape)
    homes_kw -= 0.85 * np.outer([SOLAR_KWP.get(name, 0) for name in HOMES], sun)
    bakery_kw = (0.8 + 5 * synthetic.bump(synthetic.clock_hours(horizon), 5, 2)) * rng.uniform(0.9, 1.1, horizon.slots)
    return np.vstack([homes_kw, bakery_kw, -MILL_KW * rng.uniform(0.9, 1.1) * np.ones(horizon.slots)])
