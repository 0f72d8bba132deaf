"""Bid advice, for a person."""

from hubmarket.cli.output import number, print_table
from solvers.advice.answer import Advice


def print_advice(advice: Advice) -> None:
    horizon = advice.horizon
    currency = advice.currency
    orders = advice.bid["orders"]
    print(f"Advice for {advice.participant} under {advice.pricing}, by the {advice.method} method\n")
    columns = {}
    for order in orders:
        name = f"{order['side']} {order['carrier']}".capitalize()
        columns[f"{name}, kW"] = [number(kw, 1) for kw in horizon.array(order["max_kw"])]
        columns[f"{name}, {currency}/kWh"] = [number(price, 6) for price in horizon.array(order["price"])]
    starts = [f"{horizon.slot_start(slot):%H:%M}" for slot in range(horizon.slots)]
    print_table(
        "The bid (--json prints it ready to submit)", ["Start", *columns], zip(starts, *columns.values(), strict=True)
    )
    totals = {f"Revenue from {carrier}": market.revenue for carrier, market in advice.markets.items()}
    totals |= {f"Cost of {carrier}": market.cost for carrier, market in advice.markets.items() if market.cost}
    figures = {
        **totals,
        "Fuel and running costs": advice.device_cost,
        "Worth of the hub's own use": advice.own_use_value or None,
        "Profit": advice.profit,
        "Profit when the market is really cleared": advice.verified.profit,
        "Upper bound": advice.optimality.upper_bound,
        "Profit as a price-taker": advice.market_power.price_taker_profit if advice.market_power else None,
        **{f"Profit in scenario {scenario.name}": scenario.profit for scenario in advice.scenarios},
        "Expected profit": advice.expected_profit,
    }
    print_table("Totals", ["Figure", currency], ([k, number(v)] for k, v in figures.items() if v is not None))
    print(f"The optimality gap is {advice.optimality.gap:.3%}, among {advice.optimality.covers}.")
    for warning in advice.warnings:
        print(f"Warning: {warning}")
