"""Who may use each route, and a request with which they succeed. Callers and ids are named as in `world.py`."""

import json
import re
from dataclasses import dataclass, field

from api.console.documents.editor import Editor
from api.console.forms import Form
from api.console.pages.tools import OwnPart, Rival
from solvers.cases import NamedBid
from solvers.dispatch.fleet import Fleet
from solvers.documents import sha256
from solvers.exchange.models import ExchangeBid
from solvers.hub_auction.models import HubConfig
from tests.support.console import PASSWORD
from tests.support.invoices import ADDRESS, ISSUER
from tests.support.meters import DAY, meter_file
from tests.support.town import GRID, TWO_HOURS, Town
from tests.support.world import ADVICE, FLEET, ORDERS, PRICE_FIELD, PRICES, REPLAY, REPLAY_FILES

OPERATOR, HUB, AGENTS = {"operator"}, {"hub"}, {"home", "hub"}
MEMBERS = {"home", "neighbour", "hub", "rival", "plant"}
MEMBER_HUBS, HUBS = {"hub", "rival"}, {"hub", "rival", "stranger"}
OWNER, INSIDERS = {"home", "operator"}, MEMBERS | OPERATOR
SIGNED_IN = INSIDERS | {"stranger"}
PUBLIC = SIGNED_IN | {"nobody", "revoked", "suspended operator", "suspended member"}
USUAL_IDS = {"market_id": "market", "auction_id": "open", "participant_id": "home", "key_id": "key"}
USUAL_IDS |= {
    "job_id": "dispatch",
    "token": "invitation",
    "run_id": "run",
    "invoice_id": "invoice",
    "payment_id": "payment",
    "webhook_id": "webhook",
    "delivery_id": "delivery",
}


@dataclass
class Use:
    allowed: set
    ids: dict = field(default_factory=dict)
    body: object = None
    """JSON for the API, and a form's fields for the console. `<name>` stands for that id."""
    query: dict | None = None
    files: dict | None = None

    def path(self, world, pattern):
        known = {place: world.ids[name] for place, name in (USUAL_IDS | self.ids).items()}
        return pattern.replace(":uuid", "").format(**known, number=0, form="csv")

    def send(self, world, caller, route, csrf_token=None):
        method, pattern = route.split()
        body = json.loads(re.sub(r"<(\w+)>", lambda name: world.ids[name[1]], json.dumps(self.body)))
        query = self.query and {
            name: world.ids[value[1:-1]] if str(value).startswith("<") else value for name, value in self.query.items()
        }
        options = {"params": query, "files": self.files, "follow_redirects": False, "headers": {}}
        if pattern.startswith("/v1/"):
            if body is not None:
                options["content"], options["headers"]["Content-Type"] = json.dumps(body), "application/json"
            if caller != "nobody":
                options["headers"]["Authorization"] = f"Bearer {world.users[caller].api_key}"
        else:
            token = world.tokens.get(caller, "a-new-browser")
            options["headers"]["Cookie"] = f"hubmarket_session={token}"
            if method == "POST":
                options["data"] = {"csrf_token": csrf_of(token) if csrf_token is None else csrf_token, **(body or {})}
        return world.town.http.request(method, self.path(world, pattern), **options)


def csrf_of(token):
    return sha256(f"csrf {token}")


def typed(model, document, prefix="", **options):
    editor = Editor(model, Form(), prefix, **options)
    editor.fill(document)
    return editor.form.values


def auction(name):
    return {"auction_id": name}


BOOK, FAILED, PUBLISHED, AGENTS_AUCTION = map(auction, ("book", "failed", "published", "distributed"))
EXCHANGE, QUEUED, ADVISED = {"market_id": "exchange"}, {"job_id": "queued"}, {"job_id": "advice"}
REPLAYED = {"job_id": "replay"}
EXCLUDED = FAILED | {"participant_id": "hub"}
EXCLUSION = {"participant_id": "<home>", "reason": "a slip"}
GATE, READINGS = "2025-01-12T12:00:00+01:00", {"file": meter_file(2, 3)}
MENDED = {"more": 0.5, "less": 0.1}
ADJUSTMENT = {"amount": "1.50", "day": "2025-01-15", "reason": "a slip", "against": "external"}
FEE = {"name": "Membership", "per": "month", "price": 2}
PAYMENT = {"amount": "1.50", "day": "2025-01-15", "note": "cash"}
BANK_FILE = {"file": b"date,amount,text\n2025-01-20,1.00,INV-2025-00001"}
MEMBER_LIST = {"file": b"name,metering_point,key\nnewcomer,MP-2,0.5\n"}
EVERYONES_READINGS = {"file": meter_file(2, 3).replace(b"kWh", b"MP-1 taken kWh")}
LOAD = {"file": meter_file(*[1] * 24 * 8, start="2025-01-01T00:00:00+01:00")}
FLEXIBLE, TABLE = (
    {"flexibility": 0.2, "value": 0.4},
    {"file": b"time,carrier,side,kwh,price\n06:00-07:00,heat,sell,1,1"},
)
FEEDER = {"import_price": 0.1, "import_kw": 50, "base_kv": 10, "slack_bus": "a", "slack_voltage_pu": 1}
FEEDER |= {"min_voltage_pu": 0.9, "max_voltage_pu": 1.1}
LINES = {"file": b"from,to,R (ohm),X (ohm)\na,b,1,1\n", "loads": b"bus,p_kw,q_kvar\nb,10,5\n"}
NEW_PASSWORD = {"password": f"another {PASSWORD}", "password_again": f"another {PASSWORD}"}
CONFIG = typed(HubConfig, {"devices": [GRID]}, "config")
BID = typed(ExchangeBid, ORDERS) | {"do": "send"}
SOURCE = {"name": "fetched", "service": "custom", "address": "https://prices.test/", "quantity": "price"}
OWN_MARKET = {"market_id": "<market>"}
A, M, P = "/auctions/{auction_id}", "/markets/{market_id}", "/participants/{participant_id}"
MEMBER = M + "/members/{participant_id}"

API = {
    f"PUT {A}/bid": Use(MEMBERS, BOOK, ORDERS),
    f"GET {A}/bid": Use(MEMBERS, BOOK),
    f"DELETE {A}/bid": Use(MEMBERS, BOOK),
    f"GET {A}/bid/receipts": Use(MEMBERS, BOOK),
    f"GET {A}/bidders": Use(OPERATOR, BOOK),
    f"PUT {A}/agent": Use(AGENTS, AGENTS_AUCTION),
    f"GET {A}/round": Use(MEMBERS, AGENTS_AUCTION),
    f"PUT {A}/rounds/{{number}}": Use(AGENTS, AGENTS_AUCTION, {"kw": 1}, {"revision": 0}),
    f"POST {M}/auctions": Use(OPERATOR, body={"gate_closes_at": GATE, "horizon": TWO_HOURS}),
    f"GET {M}/auctions": Use(INSIDERS),
    "GET /auctions": Use(SIGNED_IN),
    f"GET {A}": Use(INSIDERS),
    f"PATCH {A}": Use(OPERATOR, body={"gate_closes_at": GATE}),
    f"POST {A}/close": Use(OPERATOR),
    f"POST {A}/exclusions": Use(OPERATOR, FAILED, EXCLUSION),
    f"DELETE {A}/exclusions/{{participant_id}}": Use(OPERATOR, EXCLUDED),
    f"POST {A}/retry": Use(OPERATOR, FAILED),
    f"POST {A}/cancel": Use(OPERATOR, body={"reason": "a storm"}),
    f"GET {A}/result": Use(INSIDERS, PUBLISHED),
    f"GET {A}/result.csv": Use(INSIDERS, PUBLISHED),
    f"GET {A}/case": Use(OPERATOR, PUBLISHED),
    f"POST {A}/drafts/load": Use(MEMBERS - {"plant"}, query=FLEXIBLE, files=LOAD),
    f"POST {M}/drafts/load": Use(MEMBERS - {"plant"}, query=FLEXIBLE, files=LOAD),
    f"POST {A}/drafts/orders": Use(MEMBERS, BOOK, files=TABLE),
    f"POST {M}/drafts/orders": Use(MEMBERS, EXCHANGE, files=TABLE),
    "POST /feeders/import": Use(OPERATOR, query=FEEDER, files=LINES),
    f"POST {M}/feeds": Use(OPERATOR, query={"name": "new", "quantity": "price"}, files={"file": PRICES}),
    f"GET {M}/feeds": Use(OPERATOR),
    f"DELETE {M}/feeds": Use(OPERATOR, query={"name": "spare"}),
    f"GET {M}/feed-fields": Use(OPERATOR),
    f"PUT {M}/feed-bindings": Use(OPERATOR, body={"field": PRICE_FIELD, "feed": "spare"}),
    f"DELETE {M}/feed-bindings": Use(OPERATOR, query={"field": PRICE_FIELD}),
    "PUT /fleet": Use(HUBS, body=FLEET),
    "GET /fleet": Use(HUBS),
    "DELETE /fleet": Use(HUBS),
    f"GET {A}/fleet-bid": Use(MEMBER_HUBS, auction("reduction")),
    f"POST {A}/dispatch": Use(HUB, auction("awarded"), {"control": "home"}),
    f"POST {A}/comparison": Use(OPERATOR, PUBLISHED),
    "POST /advice": Use(SIGNED_IN, body=ADVICE),
    "GET /jobs": Use(SIGNED_IN),
    "GET /jobs/{job_id}": Use(HUB),
    "GET /advice/{job_id}": Use(HUB, ADVISED),
    "DELETE /jobs/{job_id}": Use(HUB, QUEUED),
    "GET /mechanisms": Use(SIGNED_IN),
    "POST /markets": Use(OPERATOR, body=Town.new_market()),
    "GET /markets": Use(SIGNED_IN),
    f"GET {M}": Use(INSIDERS),
    f"PATCH {M}": Use(OPERATOR, body={"name": "Renamed"}),
    f"POST {M}/members": Use(OPERATOR, body={"participant_id": "<stranger>"}),
    f"GET {M}/members": Use(OPERATOR),
    f"PATCH {MEMBER}": Use(OPERATOR, body={"max_kw": 5}),
    f"DELETE {MEMBER}": Use(OPERATOR),
    f"GET {M}/dashboard": Use(INSIDERS, query=DAY),
    f"PUT {M}/imbalance-prices": Use(OPERATOR, body={"prices": {"electricity": {"more": 1, "less": 0}}}),
    f"GET {M}/imbalance-prices": Use(INSIDERS),
    f"PUT {M}/settlement": Use(OPERATOR, body={"rule": "pooled", "first_day": "2025-01-01"}),
    f"GET {M}/settlement": Use(INSIDERS),
    f"POST {M}/member-list": Use(OPERATOR, files=MEMBER_LIST),
    f"GET {M}/member-list": Use(OPERATOR),
    f"DELETE {M}/metering-points": Use(OPERATOR, query={"code": "MP-1"}),
    f"POST {M}/readings": Use(OPERATOR, files=EVERYONES_READINGS),
    f"POST {MEMBER}/readings": Use(OPERATOR, files=READINGS),
    f"POST {MEMBER}/readings/preview": Use(OPERATOR, files=READINGS),
    f"GET {MEMBER}/readings": Use(OWNER, query=DAY),
    f"GET {MEMBER}/meter-uploads": Use(OWNER),
    f"GET {MEMBER}/settlement": Use(OWNER, query=DAY),
    "POST /participants": Use(OPERATOR, body={"name": "new", "role": "operator"}),
    "GET /participants": Use(OPERATOR),
    "GET /me": Use(SIGNED_IN),
    f"GET {P}": Use(OWNER),
    f"PATCH {P}": Use(OPERATOR, body={"suspended": True}),
    f"POST {P}/keys": Use(OWNER, body={"label": "laptop"}),
    f"GET {P}/keys": Use(OWNER),
    f"DELETE {P}/keys/{{key_id}}": Use(OWNER),
    f"GET {P}/statement": Use(OWNER, query=DAY),
    f"GET {P}/statement/file": Use(OWNER, query=DAY),
    "GET /ledger": Use(SIGNED_IN),
    "GET /audit": Use(OPERATOR),
    "GET /status": Use(OPERATOR),
    "GET /installation": Use(OPERATOR),
    f"PUT {MEMBER}/site": Use(OWNER, body={"yearly_kwh": 2000, "mandate": "by letter"}),
    f"GET {MEMBER}/site": Use(OWNER),
    f"PUT {MEMBER}/site/battery-level": Use(OWNER, body={"day": "2025-01-15", "kwh": 1}),
    f"GET {M}/sites": Use(OPERATOR),
    f"PUT {P}/manager": Use(OWNER, body={"manager": "neighbour"}),
    f"GET {P}/manager": Use(OWNER),
    "GET /me/managed": Use(SIGNED_IN),
    "POST /replays": Use(OPERATOR, query=REPLAY, files=REPLAY_FILES),
    "GET /replays/{job_id}/file": Use(OPERATOR, REPLAYED),
    f"POST {A}/reverse": Use(OPERATOR, PUBLISHED, {"reason": "a slip"}),
    f"POST {M}/resettlements": Use(OPERATOR, body={**DAY, "reason": "a slip", "prices": {"electricity": MENDED}}),
    f"POST {M}/adjustments": Use(OPERATOR, body={"participant_id": "<home>", **ADJUSTMENT}),
    f"GET {M}/corrections": Use(INSIDERS),
    f"GET {M}/unsettled": Use(OPERATOR),
    "GET /unsettled": Use(OPERATOR),
    f"POST {P}/erasure": Use(OPERATOR, {"participant_id": "stranger"}),
    f"GET {P}/data": Use(OWNER),
    "PUT /issuer": Use(OPERATOR, body=ISSUER),
    "GET /issuer": Use(OPERATOR),
    f"GET {P}/contact": Use(OWNER),
    f"PATCH {P}/contact": Use(OPERATOR, body=ADDRESS),
    f"PUT {M}/charges": Use(OPERATOR, body={"charges": [FEE]}),
    f"GET {M}/charges": Use(INSIDERS),
    "POST /invoice-runs/preview": Use(OPERATOR, body=DAY),
    "POST /invoice-runs": Use(OPERATOR, body=DAY),
    "GET /invoice-runs": Use(OPERATOR),
    "GET /invoice-runs/{run_id}/bank-orders": Use(OPERATOR),
    "GET /invoice-runs/{run_id}/file": Use(OPERATOR),
    "GET /invoices": Use(SIGNED_IN),
    "GET /invoices/{invoice_id}": Use(OWNER),
    "GET /invoices/{invoice_id}/file": Use(OWNER),
    "POST /invoices/{invoice_id}/cancel": Use(OPERATOR, body={"reason": "a slip"}),
    "POST /payments": Use(OPERATOR, body={"invoice_id": "<invoice>", **PAYMENT}),
    "GET /payments": Use(SIGNED_IN),
    "POST /payments/{payment_id}/reverse": Use(OPERATOR, body={"reason": "a slip"}),
    "POST /bank-files": Use(OPERATOR, files=BANK_FILE),
    "GET /balances": Use(SIGNED_IN),
    "GET /ledger/file": Use(SIGNED_IN, query=DAY),
    f"PUT {M}/standing-bid": Use(MEMBERS, EXCHANGE, ORDERS),
    f"GET {M}/standing-bid": Use(MEMBERS, EXCHANGE),
    f"DELETE {M}/standing-bid": Use(MEMBERS, EXCHANGE),
    f"PUT {M}/feed-sources": Use(OPERATOR, body=SOURCE),
    f"DELETE {M}/feed-sources": Use(OPERATOR, query={"name": "spot"}),
    f"POST {M}/feed-sources/fetch": Use(OPERATOR, query={"name": "spot"}),
    f"POST {P}/invitation": Use(OPERATOR),
    f"POST {M}/invitations": Use(OPERATOR),
    "GET /notices": Use(SIGNED_IN),
    "POST /notices/read": Use(SIGNED_IN, body={"up_to": 1000}),
    "POST /notices/test": Use(SIGNED_IN),
    "GET /notices/wishes": Use(SIGNED_IN),
    "PATCH /notices/wishes": Use(SIGNED_IN, body={"results": True}),
    "POST /webhooks": Use(SIGNED_IN, body={"address": "https://hook.test/new"}),
    "GET /webhooks": Use(SIGNED_IN),
    "DELETE /webhooks/{webhook_id}": Use({"home"}),
    "GET /deliveries": Use(SIGNED_IN),
    "POST /deliveries/{delivery_id}/retry": Use(OWNER),
    "GET /plan": Use(MEMBERS, query=OWN_MARKET),
    "GET /plan/evcc": Use(MEMBERS, query=OWN_MARKET),
    "GET /plan/home-assistant": Use(MEMBERS, query=OWN_MARKET),
}

CONSOLE = {
    "GET /": Use(SIGNED_IN),
    "GET /auctions": Use(SIGNED_IN, query={"state": "open"}),
    f"GET {A}": Use(INSIDERS, query={"search": "o"}),
    f"POST {A}/gate": Use(OPERATOR, body={"gate_closes_at": "2025-01-12T12:00"}),
    f"POST {A}/close": Use(OPERATOR),
    f"POST {A}/retry": Use(OPERATOR, FAILED),
    f"POST {A}/cancel": Use(OPERATOR, body={"cancel_reason": "a storm"}),
    f"POST {A}/exclusions": Use(OPERATOR, FAILED, EXCLUSION),
    f"POST {A}/exclusions/{{participant_id}}/readmit": Use(OPERATOR, EXCLUDED),
    f"GET {A}/bid": Use(MEMBERS, BOOK),
    f"POST {A}/bid": Use(MEMBERS, BOOK, BID),
    f"POST {A}/bid/withdraw": Use(MEMBERS, BOOK),
    f"GET {M}/standing-bid": Use(MEMBERS, EXCHANGE),
    f"POST {M}/standing-bid": Use(MEMBERS, EXCHANGE, BID),
    f"POST {M}/standing-bid/withdraw": Use(MEMBERS, EXCHANGE),
    f"GET {M}/feeds": Use(OPERATOR),
    f"POST {M}/feeds": Use(OPERATOR, body={"name": "spot", "field": PRICE_FIELD, "scale": "1"}, files={"file": PRICES}),
    f"POST {M}/feeds/bind": Use(OPERATOR, body={"bind.feed": "spare", "bind.field": PRICE_FIELD, "bind.scale": "1"}),
    f"POST {M}/feeds/unbind": Use(OPERATOR, body={"bound_field": PRICE_FIELD}),
    f"POST {M}/feeds/remove": Use(OPERATOR, body={"feed": "spare"}),
    "GET /tools": Use(HUBS),
    "GET /tools/fleet": Use(HUBS),
    "POST /tools/fleet": Use(HUBS, body=typed(Fleet, FLEET)),
    "POST /tools/fleet/file": Use(HUBS, files={"file": json.dumps(FLEET).encode()}),
    f"GET {A}/fleet-bid": Use(MEMBER_HUBS, auction("reduction")),
    f"POST {A}/fleet-bid": Use(MEMBER_HUBS, auction("reduction")),
    f"POST {A}/dispatch": Use(HUB, auction("awarded"), {"control": "home"}),
    "GET /tools/dispatch/{job_id}/again": Use(HUB),
    "POST /tools/dispatch/{job_id}/again": Use(HUB, body={"from": "2025-07-15T19:00", "dropped": ""}),
    f"GET {A}/advice": Use(MEMBERS | OPERATOR, auction("grid")),
    f"POST {A}/advice": Use(MEMBERS | OPERATOR, auction("grid"), typed(OwnPart, ADVICE, swap={NamedBid: Rival})),
    "GET /tools/advice/{job_id}/send": Use(HUB, ADVISED),
    "POST /tools/advice/{job_id}/send": Use(HUB, ADVISED),
    "GET /jobs/{job_id}": Use(HUB),
    "POST /jobs/{job_id}/cancel": Use(HUB, QUEUED),
    "GET /jobs/{job_id}/plans.csv": Use(HUB),
    "GET /jobs/{job_id}/compensation.csv": Use(HUB),
    "GET /login": Use(PUBLIC, query={"next": "/"}),
    "POST /login": Use(PUBLIC, body={"name": "neighbour", "password": PASSWORD, "next": "/"}),
    "POST /logout": Use(PUBLIC),
    "GET /invitation/{token}": Use(PUBLIC),
    "POST /invitation/{token}": Use(PUBLIC, body=NEW_PASSWORD),
    "GET /markets/new": Use(OPERATOR, query={"mechanism": "hub_auction", "slot_minutes": "60", "currency": "EUR"}),
    "POST /markets/new": Use(
        OPERATOR, body={"name": "New", "mechanism": "hub_auction", "timezone": "UTC", "currency": "EUR", **CONFIG}
    ),
    f"GET {M}/settings": Use(OPERATOR),
    f"POST {M}/settings": Use(OPERATOR, body={"name": "Renamed", **CONFIG}),
    f"GET {A}/config": Use(OPERATOR),
    f"POST {A}/config": Use(OPERATOR, body=CONFIG),
    "GET /markets": Use(SIGNED_IN),
    "GET /markets/{market_id:uuid}": Use(INSIDERS),
    f"POST {M}/auctions": Use(OPERATOR, body={"delivery_date": "2025-01-20", "gate_closes_at": "2025-01-19T12:00"}),
    f"GET {M}/members": Use(OPERATOR, query={"search": "o"}),
    f"POST {M}/members": Use(OPERATOR, body={"name": "stranger"}),
    f"POST {MEMBER}/cap": Use(OPERATOR, body={"max_kw.<home>": "5"}),
    f"POST {MEMBER}/remove": Use(OPERATOR),
    f"GET {M}/meters": Use(OPERATOR),
    f"POST {M}/meters": Use(OPERATOR, body={"member": "home", "carrier": "electricity"}, files=READINGS),
    f"POST {M}/meters/prices": Use(OPERATOR, body={"prices.heat.more": "1", "prices.heat.less": "0"}),
    f"POST {M}/meter-file": Use(OPERATOR, body={"kind": "", "skip_unknown": "no"}, files=EVERYONES_READINGS),
    f"GET {M}/member-list": Use(OPERATOR),
    f"POST {M}/member-list": Use(OPERATOR, body={"keys_from": ""}, files=MEMBER_LIST),
    f"POST {M}/member-list/remove-point": Use(OPERATOR, body={"code": "MP-1"}),
    f"GET {M}/settlement": Use(OPERATOR),
    f"POST {M}/settlement": Use(
        OPERATOR, body={"rule": "pro_rata", "tariff.import_price": "0.3", "shared_price": "0.2", "first_day": ""}
    ),
    f"GET {M}/sites": Use(OPERATOR),
    f"GET {MEMBER}/site": Use(OWNER),
    f"POST {MEMBER}/site": Use(OWNER, body={"yearly_kwh": "2000", "car_ready_by": "07:00", "mandate": "by letter"}),
    f"POST {MEMBER}/site/battery-level": Use(OWNER, body={"day": "2025-01-15", "kwh": "1"}),
    f"POST {P}/manager": Use(OWNER, body={"manager": "neighbour"}),
    "POST /account/act-for": Use(SIGNED_IN, body={"participant_id": ""}),
    f"GET {A}/reverse": Use(OPERATOR, PUBLISHED),
    f"POST {A}/reverse": Use(OPERATOR, PUBLISHED, {"reason": "a slip", "case_revision": "1"}),
    f"GET {M}/corrections": Use(INSIDERS),
    f"GET {M}/unsettled": Use(OPERATOR),
    f"GET {M}/corrections/settle-again": Use(OPERATOR),
    f"POST {M}/corrections/settle-again": Use(OPERATOR, body={**DAY, "reason": "a slip"}),
    f"GET {M}/corrections/adjust": Use(OPERATOR),
    f"POST {M}/corrections/adjust": Use(OPERATOR, body={"member": "home", "payer": "member", **ADJUSTMENT}),
    f"POST {M}/settings/open-auctions": Use(OPERATOR),
    f"POST {P}/erasure": Use(OPERATOR, {"participant_id": "stranger"}),
    f"GET {P}/data": Use(OWNER),
    "GET /invoices": Use(SIGNED_IN),
    "POST /invoices": Use(OPERATOR, body=DAY),
    "GET /invoice-runs/{run_id}": Use(OPERATOR),
    "GET /invoice-runs/{run_id}/file": Use(OPERATOR),
    "GET /invoices/{invoice_id:uuid}": Use(OWNER),
    "GET /invoices/{invoice_id:uuid}/file": Use(OWNER),
    "POST /invoices/{invoice_id:uuid}/cancel": Use(OPERATOR, body={"reason": "a slip"}),
    "GET /issuer": Use(OPERATOR),
    "POST /issuer": Use(OPERATOR, body=ISSUER | {"vat_percent": "20"}),
    f"GET {M}/charges": Use(INSIDERS),
    f"POST {M}/charges": Use(OPERATOR, body={f"charges.0.{name}": str(value) for name, value in FEE.items()}),
    f"GET {P}/contact": Use(OWNER),
    f"POST {P}/contact": Use(OPERATOR, body=ADDRESS),
    "GET /balances": Use(OPERATOR),
    "GET /bank-file": Use(OPERATOR),
    "POST /bank-file": Use(OPERATOR, body={"decimal": ""}, files=BANK_FILE),
    "GET /payments": Use(OPERATOR),
    "POST /payments": Use(OPERATOR, body={"member": "home", "invoice": "INV-2025-00001", "payer": "member", **PAYMENT}),
    "POST /payments/{payment_id}/reverse": Use(OPERATOR),
    "GET /ledger/file.csv": Use(SIGNED_IN, query=DAY),
    "GET /replays": Use(OPERATOR),
    "POST /replays": Use(
        OPERATOR, body={**{key: str(value) for key, value in REPLAY.items()}, "way.alone": "yes"}, files=REPLAY_FILES
    ),
    "GET /replays/{job_id}/file.{form}": Use(OPERATOR, REPLAYED),
    f"GET {M}/trends": Use(INSIDERS, query=DAY),
    "GET /participants": Use(OPERATOR, query={"search": "o"}),
    "POST /participants": Use(OPERATOR, body={"name": "new", "role": "operator"}),
    "GET /account": Use(SIGNED_IN),
    "POST /account/password": Use(SIGNED_IN, body={"old_password": PASSWORD, **NEW_PASSWORD}),
    f"GET {P}": Use(OWNER),
    f"POST {P}/invitation": Use(OPERATOR),
    f"POST {P}/suspension": Use(OPERATOR, body={"suspended": "yes"}),
    f"POST {P}/keys": Use(OWNER, body={"label": "laptop"}),
    f"POST {P}/keys/{{key_id}}/revoke": Use(OWNER),
    "GET /ledger": Use(SIGNED_IN),
    "GET /audit": Use(OPERATOR),
    f"GET {A}/result.csv": Use(INSIDERS, PUBLISHED),
    f"GET {A}/result": Use(INSIDERS, PUBLISHED),
    f"GET {A}/result/{{participant_id}}": Use(OWNER, PUBLISHED),
    f"GET {A}/rules": Use(OPERATOR, PUBLISHED),
    f"POST {A}/rules": Use(OPERATOR, PUBLISHED),
    f"GET {M}/feeds/source": Use(OPERATOR, query={"feed": "spot"}),
    f"POST {M}/feeds/source": Use(OPERATOR, body=SOURCE),
    f"POST {M}/feeds/source/fetch": Use(OPERATOR, body={"feed": "spot"}),
    f"POST {M}/feeds/source/remove": Use(OPERATOR, body={"feed": "spot"}),
    f"POST {M}/invitations": Use(OPERATOR),
    f"GET {M}/plan": Use(MEMBERS),
    f"POST {M}/plan": Use(MEMBERS),
    "GET /forgotten": Use(PUBLIC),
    "POST /forgotten": Use(PUBLIC, body={"name": "home"}),
    "GET /notices": Use(SIGNED_IN),
    "POST /notices/read": Use(SIGNED_IN, body={"up_to": "1000"}),
    "POST /notices/test": Use(SIGNED_IN),
    "GET /notices/settings": Use(SIGNED_IN),
    "POST /notices/settings": Use(SIGNED_IN, body={"email": "me@example.org", "results": "yes"}),
    "POST /webhooks": Use(SIGNED_IN, body={"address": "https://hook.test/new"}),
    "POST /webhooks/{webhook_id}/remove": Use({"home"}),
    "GET /deliveries": Use(SIGNED_IN, query={"state": "pending"}),
    "POST /deliveries/{delivery_id}/retry": Use(OWNER),
    "GET /installation": Use(OPERATOR),
    "GET /start": Use(OPERATOR, query={"kind": "campus"}),
    "POST /start": Use(
        OPERATOR,
        body={"name": "New", "currency": "EUR", "timezone": "UTC", "slot_minutes": "15", "rule": "pooled"}
        | {"tariff.import_price": "0.3", "tariff.export_price": "0.1"},
    ),
    "GET /statements": Use(OWNER, query={"participant": "home", **DAY}),
    "GET /statements/file.{form}": Use(OWNER, query={"participant": "home", **DAY}),
}

PROBES = "/healthz", "/readyz", "/workz", "/metrics"
OPEN_TO_ALL = *PROBES, "/proxyz", "/docs", "/docs/oauth2-redirect", "/openapi.json"
STATIC = "/static", "/static-offline-docs", "/vendor/plotly.js"
ROUTES = {route.replace(" ", " /v1"): use for route, use in API.items()} | CONSOLE
ROUTES |= {f"GET {path}": Use(PUBLIC) for path in OPEN_TO_ALL}
ROUTES |= {f"HEAD {path}": Use(PUBLIC) for path in PROBES}
