"""A community's result in words."""

from solvers.community.charts import pictures
from solvers.community.models import CommunityBid, CommunityConfig
from solvers.devices.charts import dispatch_charts
from solvers.explain.charts import drawable, over_horizon
from solvers.explain.display import Account, Display, Figure, amount
from solvers.explain.figures import listed
from solvers.money import minor_digits, to_minor
from solvers.result import Entry, Result

RULES = {
    "nucleolus": "The gain is shared so that the least content group of members is as content as it can be.",
    "shapley": "Each member gets what it adds to the gain, averaged over every order in which members could join.",
    "uniform": "Each member pays its own grid bills, and the pool's price for each kWh that it exchanges.",
    "vcg": "Each member gets all that the community gains by having it. The operator bears any shortfall.",
}
EXCESS = "The most that a group would gain by leaving (largest excess)"


def account(config: CommunityConfig, result: Result, entry: Entry, bid: CommunityBid) -> Account:
    extra = entry.extra
    currency = result.currency
    digits = minor_digits(result.currency)
    alone = to_minor(extra["grid_bill_alone"], digits) / 10**digits
    lines = [
        amount("Your grid bill on your own", alone, currency),
        amount(
            "Change in comfort and running costs, and rounding", float(entry.payment) + extra["saved"] - alone, currency
        ),
        amount("Less your share of the gain", -extra["saved"], currency),
        amount("Your payment", float(entry.payment), currency, total=True),
    ]
    explanation = (
        "Together, the members do better than each would alone. You pay what leaves you as well off as on your own, "
        f"less your share of that gain. The payment covers your grid bills. {RULES[result.details['shared_by']]}"
    )
    note = "Above zero you take from the other members, and below zero you give to them."
    pool = over_horizon("Your exchange with the pool", result.horizon, "kWh", extra["pool_kwh"], note)
    return Account(explanation, lines, [*drawable([pool]), *dispatch_charts(extra["dispatch"], result.horizon, "Your")])


def figures(result: Result) -> list[Figure]:
    details = result.details
    found = [
        amount("Gain from pooling", details["gain"], result.currency),
        Figure("Shares are exact", "Yes" if details["exact"] else "No"),
        Figure(EXCESS, "0 at most")
        if details.get("max_excess_is_bound")
        else amount(EXCESS, details["max_excess"], result.currency),
    ]
    if "max_excess_coalition" in details:
        found.append(Figure("That group", listed(details["max_excess_coalition"] or []) or None))
    return found


DISPLAY = Display(
    load_note="Electricity from the grid: before, with each member alone, and after, pooled.",
    price_note="The pool's prices. Only the uniform rule bills by them.",
    account=account,
    pictures=pictures,
    figures=figures,
    rules=RULES,
    welfare_note="Its welfare is mostly the members' energy bills, and so below 0.",
    applied_rule=lambda result: result.details["shared_by"],
    compared={"share": "Shares of the gain"},
)
