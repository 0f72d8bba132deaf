"""A hub auction's result in words."""

import math

from solvers.explain.display import Account, Display, Figure, amount
from solvers.hub_auction.charts import pictures
from solvers.hub_auction.models import HubBid, HubConfig
from solvers.result import Entry, Result

RULES = {
    "clarke": "Each bidder pays what its demand costs the hub and the other bidders. The operator may be left with a "
    "deficit. Where one unit makes both heat and power, it often is, and a bidder pays less by bidding for the two "
    "under two names.",
    "full_cost": "Each bidder pays the hub's whole cost, and what the others lose against their favourite schedules.",
    "marginal": "Each bidder pays the published price for each kWh.",
    "at_cost": "Each bidder pays the published prices, and what that leaves over or short is handed on in proportion "
    "to each bill. The operator is left with exactly 0.",
}
EXPLAINED = {
    "clarke": "You pay what your demand costs everyone else: the hub's extra cost, and what other bidders gave up to "
    "make room for you. This is why the payment can differ from your energy times the published prices, and why "
    "stating your true values serves you best.",
    "full_cost": "You pay the hub's whole cost for the day, and what the other bidders lose against the schedules "
    "they would like best. Every bidder is billed this way, so the payment can be far above your energy times the "
    "published prices.",
    "marginal": "In each slot you pay the published price for every kWh that you take. That price is what one more "
    "kWh would cost the hub.",
    "at_cost": "You pay the published price for every kWh that you take. What all bills together leave over, or fall "
    "short of the hub's cost, is then handed on in proportion to each bill, so the operator neither gains nor loses.",
}


def account(config: HubConfig, result: Result, entry: Entry, bid: HubBid) -> Account:
    at_prices = math.fsum(
        kwh * (price or 0)
        for carrier, series in entry.energy_kwh.items()
        for kwh, price in zip(series, result.prices[carrier], strict=True)
    )
    lines = [amount("What the energy is worth, by your bid", entry.extra["satisfaction"], result.currency)]
    if config.pricing != "marginal":
        lines.append(amount("Your energy at the published prices", at_prices, result.currency))
    return Account(EXPLAINED[config.pricing], lines)


def figures(result: Result) -> list[Figure]:
    if "rounds" not in result.details:
        return []
    ending = "The prices converged" if result.details["converged"] else "Cleared centrally"
    return [Figure("Rounds with the bidders' agents", result.details["rounds"], digits=0), Figure("Ending", ending)]


DISPLAY = Display(
    load_note="The bidders' electricity: before, as each would like it best, and after, as allocated.",
    price_note="What one more kWh would cost the hub.",
    account=account,
    pictures=pictures,
    figures=figures,
    rules=RULES,
)
