"""Meter files, and the calls that settle them."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

SIX = "2025-01-15T06:00:00+01:00"
DAY = {"from": "2025-01-15", "to": "2025-01-15"}


def meter_file(*kwh, start=SIX):
    """Hourly; None leaves a reading empty."""
    first = datetime.fromisoformat(start).astimezone(UTC)
    times = [(first + timedelta(hours=n)).isoformat() for n in range(len(kwh) + 1)]
    rows = (f"{times[n]},{times[n + 1]},{'' if value is None else f'{value:.6f}'}" for n, value in enumerate(kwh))
    return "\n".join(["start,end,kWh", *rows]).encode()


def upload(town, market, user, *kwh, start=SIX, preview=False, **options):
    path = f"{market}/members/{user.id}/readings" + "/preview" * preview
    answer = town.operator.send("POST", path, params=options, files={"file": meter_file(*kwh, start=start)})
    assert answer.is_success, answer.text
    return answer.json()


def set_prices(town, market, more=0.4, less=0.1, carrier="electricity"):
    return town.operator.call("PUT", f"{market}/imbalance-prices", {"prices": {carrier: {"more": more, "less": less}}})


def imbalances(user):
    """What was posted to a user after the clearings, in order."""
    return [Decimal(one["amount"]) for one in user.get("/v1/ledger", limit=1000)["items"] if one["kind"] != "clearing"]


def balance(user):
    return sum(Decimal(one["amount"]) for one in user.get("/v1/ledger", limit=1000)["items"])


def amounts(*texts):
    return [Decimal(text) for text in texts]


def published(town, market, bids, **changes):
    auction = town.auction(market, **changes)
    for user, bid in bids.items():
        user.bid(auction, bid)
    ended = town.clear(auction)
    assert ended["state"] == "published", ended["reason"]
    return auction
