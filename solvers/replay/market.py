"""Days in a community's market: each site is bid, the auction is cleared, and the meters are pooled."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from solvers.cases import parse_case, parse_terms
from solvers.clearing import clear
from solvers.community.drafting import from_site
from solvers.community.mechanism import MECHANISM
from solvers.errors import CannotClear, InvalidInput
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.money import minor_digits, parse_minor
from solvers.replay.batteries import metered_with, serving_their_homes
from solvers.replay.period import Day, Home, Period
from solvers.replay.ways import WayDay, by_home, of_members
from solvers.result import Result
from solvers.settlement import rules
from solvers.settlement.pooled import Accounts, Pool
from solvers.sites.history import Method
from solvers.sites.models import BATTERY
from solvers.sites.outlook import DECIMALS, Known, outlook

READINGS_LAG = timedelta(days=2)
"""A gate closes on the day before delivery, when the last whole day of readings is the one before that."""
EXCHANGE_KW = 1e6
NOT_BID = "a member without a history has no bid, and is pooled with an award of 0"


@dataclass(frozen=True)
class Stretch:
    """Days in a row."""

    start_levels_kwh: Floats
    days: list[dict[str, WayDay]]
    """By pricing rule."""
    end_levels_kwh: Floats


def run(period: Period, pricing: Sequence[str], levels_kwh: Floats, method: Method) -> Stretch:
    start_levels_kwh = levels_kwh
    days = []
    for day in period.days:
        document = case_of(period, day, levels_kwh, method)
        results, warnings = _cleared(document, pricing)
        flows_kwh, levels_kwh = _batteries(period.homes, day, levels_kwh, next(iter(results.values()), None))
        if len(document["bids"]) < day.is_member.sum():
            warnings.append(NOT_BID)
        days.append({rule: _pooled(period, day, flows_kwh, results.get(rule), warnings) for rule in pricing})
    return Stretch(start_levels_kwh, days, levels_kwh)


def case_of(period: Period, day: Day, levels_kwh: Floats, method: Method) -> dict[str, Any]:
    """The day's auction. It has no limits on the grid, and in its plan an export earns at most the import price."""
    importing = day.meters.import_price
    prices = {
        "import_price": importing.tolist(),
        "export_price": np.minimum(day.meters.export_price, importing).tolist(),
    }
    grid = {"name": "grid", "kind": "grid", "carrier": "electricity", **prices}
    config = {"pricing": "uniform", "exchange_kw": {"electricity": EXCHANGE_KW}, "connections": [grid]}
    terms = parse_terms(MECHANISM, period.currency, day.horizon, config)
    bids = []
    for row in np.flatnonzero(day.is_member).tolist():
        home = period.homes[row]
        known = Known(home.history.until(day.date - READINGS_LAG), battery_kwh=float(levels_kwh[row]))
        with suppress(InvalidInput):
            expected, _ = outlook(home.site, day.horizon, known, method)
            bids.append({"participant": home.name, **from_site(terms, expected)[0]})
    head = {"mechanism": "community", "currency": period.currency, "timezone": period.timezone}
    return {**head, "horizon": day.horizon.document(), "config": config, "bids": bids}


def _cleared(document: dict[str, Any], pricing: Sequence[str]) -> tuple[dict[str, Result], list[str]]:
    """The rules share the case's memo, and so its plan. If one fails, the day has no auction under any."""
    try:
        case = parse_case(document)
        cases = {rule: replace(case, config=case.config.model_copy(update={"pricing": rule})) for rule in pricing}
        return {rule: clear(one, Options(analyse=False)) for rule, one in cases.items()}, []
    except (CannotClear, InvalidInput) as error:
        return {}, [f"the auction failed, so the day is pooled with awards of 0: {error}"]


def _batteries(homes: Sequence[Home], day: Day, levels_kwh: Floats, result: Result | None) -> tuple[Floats, Floats]:
    """One that has a plan follows it, and any other serves its home."""
    flows_kwh, levels_kwh = serving_their_homes(homes, day, levels_kwh)
    for row, home in enumerate(homes):
        entry = result.participants.get(home.name) if result else None
        if plan := entry and entry.extra["dispatch"].get(BATTERY):
            flows_kwh[row] = day.horizon.hours * np.subtract(plan["charge_kw"], plan["discharge_kw"])
            levels_kwh[row] = round(plan["level_kwh"][-1], DECIMALS)
    return flows_kwh, levels_kwh


def _pooled(period: Period, day: Day, flows_kwh: Floats, result: Result | None, warnings: list[str]) -> WayDay:
    digits = minor_digits(period.currency)
    meters = of_members(day, metered_with(day.meters, flows_kwh))
    award_kwh = np.zeros_like(meters.taken_kwh)
    billed_minor = np.zeros(len(award_kwh), dtype=np.int64)
    for row, n in enumerate(np.flatnonzero(day.is_member).tolist()):
        if entry := result and result.participants.get(period.homes[n].name):
            award_kwh[row] = entry.energy_kwh["electricity"]
            billed_minor[row] = parse_minor(entry.payment, digits)
    grid_bill_minor = parse_minor(result.external_cost, digits) if result else 0
    everyone = np.ones(len(award_kwh), dtype=np.bool_)
    accounts = Accounts(billed_minor, protected=everyone, comparable=everyone, grid_bill_minor=grid_bill_minor)
    settled = rules.pooled([Pool(meters, award_kwh, award_kwh.sum(axis=0))], accounts, digits)
    # A deficit is added up over the period, so each day's own warning of it is left out.
    said = [text for text in result.warnings if "operator bears" not in text] if result else []
    return WayDay(
        cost_minor=by_home(day, settled.bills.cost_minor),
        import_kwh=meters.net_kwh.sum(axis=0).clip(min=0),
        deficit_minor=grid_bill_minor - int(billed_minor.sum()),
        warnings=[*warnings, *said, *settled.warnings],
    )
