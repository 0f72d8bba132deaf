"""Drives the API as its users do."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tests.support.servers import wait_for

GRID = {"name": "grid", "kind": "grid", "carrier": "electricity", "import_price": 0.25, "import_kw": 20}
TWO_HOURS = {"start": "2025-01-15T06:00:00+01:00", "slot_minutes": 60, "slots": 2}
SOME_DAY = datetime(2025, 1, 10, 9, tzinfo=UTC)


def wants(kw, carrier="electricity", slots=2, **changes):
    """A rigid demand, so that its payment is its energy times the grid's price."""
    return {"demands": {carrier: {"value": 1, "min_kw": kw, "max_kw": kw, "total_kwh": slots * kw, **changes}}}


class Clock:
    def __init__(self, moment=SOME_DAY):
        self.moment = moment

    def __call__(self):
        return self.moment

    def advance(self, **span):
        self.moment += timedelta(**span)


class User:
    def __init__(self, http, api_key, id=None, name=None):
        self.http, self.api_key, self.id, self.name = http, api_key, id, name

    def send(self, method, path, body=None, **options):
        headers = {"Authorization": f"Bearer {self.api_key}", **options.pop("headers", {})}
        return self.http.request(method, path, json=body, headers=headers, **options)

    def call(self, method, path, body=None, **params):
        answer = self.send(method, path, body, params=params or None)
        assert answer.is_success, answer.text
        return answer.json() if answer.content else None

    def get(self, path, **params):
        return self.call("GET", path, **params)

    def post(self, path, body=None):
        return self.call("POST", path, body)

    def bid(self, auction, body):
        return self.call("PUT", f"{auction}/bid", body)

    def refused(self, status, method, path, body=None, **options):
        """The refusal's explanation."""
        answer = self.send(method, path, body, **options)
        assert answer.status_code == status, answer.text
        assert answer.headers["content-type"] == "application/problem+json"
        return answer.json()["detail"]


class Town:
    """Markets and auctions are named by their paths. `work` does what is due, where no real worker runs."""

    def __init__(self, http, operator_key, clock=lambda: datetime.now(UTC), work=lambda: None):
        self.http, self.operator, self.clock, self.work = http, User(http, operator_key), clock, work

    def person(self, name, *markets, role="prosumer"):
        made = self.operator.post("/v1/participants", {"name": name, "role": role})
        for market in markets:
            self.operator.post(f"{market}/members", {"participant_id": made["id"]})
        return User(self.http, made["api_key"], made["id"], name)

    @staticmethod
    def new_market(**changes):
        terms = {"name": "Hub", "mechanism": "hub_auction", "currency": "EUR", "timezone": "Europe/Berlin"}
        return {**terms, "slot_minutes": 60, "config": {"devices": [GRID]}, **changes}

    def market(self, **changes):
        return f"/v1/markets/{self.operator.post('/v1/markets', self.new_market(**changes))['id']}"

    def new_auction(self, gate_seconds=3600, **changes):
        gate = (self.clock() + timedelta(seconds=gate_seconds)).isoformat()
        return {"gate_closes_at": gate, **({} if "delivery_date" in changes else {"horizon": TWO_HOURS}), **changes}

    def auction(self, market, **changes):
        return f"/v1/auctions/{self.operator.post(f'{market}/auctions', self.new_auction(**changes))['id']}"

    def open_case(self, case, role="prosumer", **changes):
        """A market, an auction and a member for each bid of a case document. No bid is sent yet."""
        terms = {key: case[key] for key in ("mechanism", "currency", "config")}
        market = self.market(**terms, slot_minutes=case["horizon"]["slot_minutes"])
        people = {bid["participant"]: self.person(bid["participant"], market, role=role) for bid in case["bids"]}
        return market, self.auction(market, horizon=case["horizon"], **changes), people

    @staticmethod
    def send_bids(case, auction, people):
        for bid in case["bids"]:
            people[bid["participant"]].bid(auction, {key: value for key, value in bid.items() if key != "participant"})

    def clear(self, auction):
        self.operator.post(f"{auction}/close")
        return self.settled(auction)

    def settled(self, auction, seconds=60):
        def ended():
            self.work()
            found = self.operator.get(auction)
            return found["state"] in ("published", "failed", "cancelled") and found

        return wait_for(ended, seconds)

    def ledger(self, auction, user=None):
        items = (user or self.operator).get("/v1/ledger", auction_id=id_of(auction), limit=1000)["items"]
        assert len({item["account"] for item in items}) == len(items)
        return {item["account"]: Decimal(item["amount"]) for item in items}


def id_of(path):
    return path.rpartition("/")[2]
