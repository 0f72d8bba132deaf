"""A small community that is settled on its meters. Its figures can be worked out by hand."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from app.verification.verify import verify
from tests.support.town import User

ZONE = ZoneInfo("Europe/Berlin")
CONNECTION = {
    "name": "grid",
    "kind": "grid",
    "carrier": "electricity",
    "import_price": 0.3,
    "import_kw": 50,
    "export_price": 0.1,
    "export_kw": 50,
}
CONFIG = {"pricing": "uniform", "exchange_kw": {"electricity": 50}, "connections": [CONNECTION]}
TARIFF = {"import_price": 0.3, "export_price": 0.1}
THREE_HOMES = "name,metering_point\nann,MP-A\nbob,MP-B\ncem,MP-C"
MONDAY = "2025-01-06"
TUESDAY = "2025-01-07"
JANUARY = {"from": "2025-01-01", "to": "2025-01-31"}


def slots_of(day, slot_minutes=60, days=1):
    first = date.fromisoformat(day)
    start, end = (datetime.combine(one, time(), ZONE).astimezone(UTC) for one in (first, first + timedelta(days)))
    step = timedelta(minutes=slot_minutes)
    return [(start + n * step).astimezone(ZONE) for n in range((end - start) // step)]


def day_file(day=MONDAY, slot_minutes=60, days=1, **net_kwh):
    """A column pair for each `MP-` point. A figure is taken less given in every slot; None in a list is a blank."""
    starts = slots_of(day, slot_minutes, days)
    rows = [["start", *(f"MP-{point} {side} (kWh)" for point in net_kwh for side in ("taken", "given"))]]
    for n, start in enumerate(starts):
        values = [kwh[n] if isinstance(kwh, list) else kwh for kwh in net_kwh.values()]
        cells = ["" if kwh is None else f"{max(sign * kwh, 0):.6f}" for kwh in values for sign in (1, -1)]
        rows.append([start.isoformat(), *cells])
    return "\n".join(map(",".join, rows)).encode()


def load_of(kw):
    """A community's bid: a fixed load, or below zero, solar."""
    if kw < 0:
        return {"devices": [{"name": "roof", "kind": "source", "carrier": "electricity", "available_kw": -kw}]}
    return {"devices": [{"name": "home", "kind": "load", "carrier": "electricity", "demand_kw": kw}]}


def money(**amounts):
    return {name: Decimal(amount) for name, amount in amounts.items()}


class Street:
    """A market with its member list and its rule. A rule of None leaves the default."""

    def __init__(self, town, rule="pooled", members=THREE_HOMES, terms=None, path=None, **changes):
        self.town = town
        self.operator = town.operator
        self.path = path or town.market(**{"name": "Street", "mechanism": "community", "config": CONFIG, **changes})
        self.ids = {}
        if members:
            self.list(members)
        if rule:
            self.terms(rule, **(terms or {}))

    def send(self, route, content, **options):
        content = content.encode() if isinstance(content, str) else content
        return self.operator.send("POST", f"{self.path}/{route}", params=options, files={"file": content})

    def list(self, content, **options):
        answer = self.send("member-list", content, **options)
        assert answer.status_code == 200, answer.text
        if not options.get("preview"):
            self.ids |= {one["name"]: one["id"] for one in answer.json()["members"]}
        return answer.json()

    def read(self, content, **options):
        answer = self.send("readings", content, **options)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def refusal(self, route, content, **options):
        """Each field at fault, with its cause."""
        answer = self.send(route, content, **options)
        assert answer.status_code == 422, answer.text
        return {one["field"]: one["cause"] for one in answer.json()["errors"]}

    def terms(self, rule, preview=False, **terms):
        return self.operator.call("PUT", f"{self.path}/settlement", {"rule": rule, **terms}, preview=preview)

    def user(self, name):
        key = self.operator.post(f"/v1/participants/{self.ids[name]}/keys", {})["api_key"]
        return User(self.town.http, key, self.ids[name], name)

    def records(self):
        return {one["name"]: one for one in self.operator.get(f"{self.path}/member-list", limit=1000)["items"]}

    def settlement(self, name, **days):
        return self.operator.get(f"{self.path}/members/{self.ids[name]}/settlement", **(days or JANUARY))

    def entries(self):
        page = self.operator.get("/v1/ledger", market_id=self.path.rpartition("/")[2], limit=1000)
        assert not page["next_cursor"]
        return page["items"]

    def balances(self):
        """The ledger's accounts that are not at zero. A member's goes by its name."""
        totals = {}
        for entry in self.entries():
            account = entry["account"].removeprefix("participant:")
            totals[account] = totals.get(account, 0) + Decimal(entry["amount"])
        assert sum(totals.values()) == 0
        return {account: total for account, total in totals.items() if total}

    def verified(self):
        return verify(self.town.http.app.state.db).differences == []
