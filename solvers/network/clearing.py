"""Clears both markets, and works out what everyone takes and pays."""

from collections import defaultdict
from typing import Any

import numpy as np

from solvers.devices.models import Grid
from solvers.devices.warnings import price_warnings
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.mechanism import Award, Options, Outcome, Terms, load_as_import
from solvers.network.ac.dispatch import dispatch_with_losses
from solvers.network.details import SECTIONS, binding_limits, network_state, nodal_prices, series
from solvers.network.dispatch import Dispatch, dispatch
from solvers.network.linear import KW_PER_MW
from solvers.network.loads import billed_loads
from solvers.network.models import NetworkCarrier, NetworkCase, NetworkConfig
from solvers.network.vetting import require_assigned
from solvers.result import Entry, Result

NO_TRADE_MW = 1e-9


def clear(case: NetworkCase, options: Options) -> Outcome:
    require_assigned(case)
    key = f"network dispatch, {options.method}"
    hours = case.horizon.hours
    # A copy of a case with other bids or another network may share its memo.
    inputs = (case.horizon, case.config.power, case.config.heat, list(case.bids.items()))
    if key not in case.memo or case.memo[key][0] != inputs:
        case.memo[key] = inputs, [_dispatch(case, carrier, options) for carrier in case.config.carriers]
    markets: list[Dispatch] = case.memo[key][1]

    details: dict[str, Any] = {"method": options.method}
    billed = {"electricity": {bus for _, bus, _ in billed_loads(case)}, "heat": set()}
    for found in markets:
        details[SECTIONS[found.market.carrier][0]] = network_state(found, hours, billed[found.market.carrier])
    details["binding"] = [limit for found in markets for limit in binding_limits(found)]
    if case.config.pricing == "nodal":
        details["nodal_prices"] = {found.market.carrier: nodal_prices(found) for found in markets}
    load_kw = import_kw = case.horizon.array(0)
    bill = 0.0
    warnings = forewarn(case)
    if power := case.config.power:
        load_kw = KW_PER_MW * markets[0].market.network.load_mw.sum(axis=1)
        import_kw = KW_PER_MW * markets[0].controls[:, 0]
        bill = hours * float(np.sum(markets[0].market.network.control_cost * markets[0].controls))
        if power.losses and options.method == "plain":
            warnings.append("the plain model has no losses, so electricity was cleared by the one method that has")
    return Outcome(
        welfare=-hours * sum(found.cost_per_hour for found in markets),
        prices={found.market.carrier: _mean_prices(case, found) for found in markets},
        awards=_awards(case, markets),
        external_cost=bill,
        load_before_kw=load_kw,
        load_after_kw=import_kw,
        warnings=warnings,
        details=details,
    )


def forewarn(terms: Terms[NetworkConfig]) -> list[str]:
    power = terms.config.power
    if power is None:
        return []
    prices = power.model_dump(include={"import_price", "export_price", "export_kw"})
    supply = Grid.model_construct(None, name=power.slack_bus, kind="grid", carrier="electricity", **prices)
    return price_warnings([supply], terms.horizon)


def outside_kwh(result: Result) -> dict[Carrier, Floats]:
    export_kw = result.horizon.array(result.details.get("power", {}).get("export_kw", 0.0))
    return {"electricity": load_as_import(result)["electricity"] - result.horizon.hours * export_kw}


def own_prices(entry: Entry) -> dict[Carrier, list[float]]:
    """Of a participant at several nodes, the first one's."""
    loads = [load | {"carrier": "electricity"} for load in entry.extra.get("loads", ())]
    places = reversed([*loads, *entry.extra["orders"]])
    return {place["carrier"]: place["nodal_price"] for place in places if "nodal_price" in place}


def _dispatch(case: NetworkCase, carrier: NetworkCarrier, options: Options) -> Dispatch:
    if carrier == "electricity" and case.config.power and case.config.power.losses:
        return dispatch_with_losses(case, options)
    return dispatch(case, carrier, options)


def _order_prices(case: NetworkCase, found: Dispatch) -> Floats:
    """[slots, orders]: what each kWh is settled at."""
    market = found.market
    if case.config.pricing == "nodal":
        return found.prices @ np.abs(market.takes)
    mean_cost = (market.linear + market.curvature * found.columns / 2)[:, : len(market.orders)]
    prices: Floats = -market.takes.sum(axis=0) * mean_cost / KW_PER_MW
    return prices


def _mean_prices(case: NetworkCase, found: Dispatch) -> list[float | None]:
    sold_mw = found.orders_mw * (found.market.takes.sum(axis=0) < 0)
    supply_mw = sold_mw.sum(axis=1)
    worth = (sold_mw * _order_prices(case, found)).sum(axis=1)
    if found.market.carrier == "electricity":
        nodal = case.config.pricing == "nodal"
        price = (found.balance_duals if nodal else found.market.network.control_cost)[:, 0] / KW_PER_MW
        supply_mw = supply_mw + found.controls[:, 0]
        worth = worth + price * found.controls[:, 0]
    return [
        round(float(money / mw), 12) + 0.0 if mw > NO_TRADE_MW else None
        for money, mw in zip(worth, supply_mw, strict=True)
    ]


def _awards(case: NetworkCase, markets: list[Dispatch]) -> dict[str, Award]:
    energy: dict[str, dict[Carrier, Floats]] = defaultdict(dict)
    owed: dict[str, float] = defaultdict(float)
    outcomes: dict[tuple[str, int], dict[str, Any]] = {}
    for found in markets:
        market = found.market
        prices = _order_prices(case, found)
        called = {
            control.node: setting / control.upper
            for control, setting in zip(market.network.controls, found.controls.T, strict=True)
            if control.kind == "reactive"
        }
        for placed, kw, price in zip(market.orders, KW_PER_MW * found.orders_mw.T, prices.T, strict=True):
            name = placed.participant
            order = placed.order
            kwh = order.sign * case.horizon.hours * kw
            energy[name][order.carrier] = energy[name].get(order.carrier, 0) + kwh
            owed[name] += float(kwh @ price)
            outcome = {"carrier": order.carrier, "node": order.node, "side": order.side, "cleared_kw": series(kw)}
            if order.max_kvar:
                outcome["support_kvar"] = series(order.max_kvar * called[order.node])
            if case.config.pricing == "nodal":
                outcome["nodal_price"] = series(price, 12)
            outcomes[name, placed.index] = outcome
    extras = {name: {"orders": [outcomes[name, n] for n in range(len(bid.orders))]} for name, bid in case.bids.items()}
    prices_at = dict(zip(markets[0].market.network.nodes, markets[0].prices.T, strict=True))
    for name, bus, kw in billed_loads(case):
        kwh = case.horizon.hours * kw
        energy[name]["electricity"] = energy[name].get("electricity", 0) + kwh
        owed[name] += float(kwh @ prices_at[bus])
        load = {"node": bus, "load_kw": series(kw), "nodal_price": series(prices_at[bus], 12)}
        extras.setdefault(name, {"orders": []}).setdefault("loads", []).append(load)
    return {name: Award(energy[name], owed[name], extra) for name, extra in extras.items()}
