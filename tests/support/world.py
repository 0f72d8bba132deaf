"""A town with something behind every route, and a caller of every kind."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace
from uuid import UUID

from sqlalchemy import inspect, text

from app.accounts import invitations, keys, passwords, sessions
from app.bidding.tables import RoundMessage
from app.studies import requests
from solvers.advice.example import example_request
from solvers.dispatch.example import example_fleet
from solvers.horizon import Horizon
from tests.support.console import PASSWORD
from tests.support.invoices import ADDRESS, ISSUER
from tests.support.meters import DAY, set_prices, upload
from tests.support.street import day_file
from tests.support.town import User, id_of, wants

EVENING = {"start": "2025-07-15T18:00:00+02:00", "slot_minutes": 60, "slots": 3}
RESPONSE = {"price_slope": -0.002, "price_per_load": 0.002, "forecast_kwh": 100}
PRICES = b"time,price EUR/MWh\n2025-01-15T06:00+01:00,100\n2025-01-15T07:00+01:00,200\n"
PRICE_FIELD = "devices.grid.import_price"
ORDERS = {"orders": [{"slot": 0, "carrier": "heat", "side": "sell", "kwh": 1, "price": 0.1}]}
REPLAY = {"currency": "EUR", "timezone": "Europe/Berlin", "import_price": 0.3, "export_price": 0.1, "ways": "alone"}
REPLAY_FILES = {"members": b"name,metering_point\nann,MP-A", "meters": day_file(A=1)}
SEALED = "0.7654321"
"""A figure that stands only in the open bids of `home`."""
ADVICE, FLEET = example_request(Horizon(**EVENING)), example_fleet(2)
MEMBER_ROLES = {"home": "prosumer", "neighbour": "prosumer", "hub": "hub_operator", "rival": "hub_operator"}
MEMBER_ROLES |= {"plant": "producer", "suspended member": "hub_operator"}


def build_world(town, db):
    """`ids` holds the id of everything by name, `users` the callers of the API, and `tokens` their sessions."""
    operator, markets = town.operator, _markets(town)
    users = {name: town.person(name, *markets.values(), role=role) for name, role in MEMBER_ROLES.items()}
    users["stranger"] = town.person("stranger", role="hub_operator")
    users |= {name: town.person(name, role="operator") for name in ("suspended operator", "revoked")}
    users["operator"] = User(town.http, operator.api_key, operator.get("/v1/me")["id"], "operator")
    for name in users:
        passwords.reset(db, name, PASSWORD)
    with db.transaction() as tx:
        tokens = {name: sessions.begin(tx, UUID(user.id)) for name, user in users.items()}
        invitation = invitations.invite(tx, keys.authenticate(tx, operator.api_key), UUID(users["plant"].id))
    paths = markets | _auctions(town, markets, users) | _tools(town, markets, users)
    _files(town, markets["market"], users["home"])
    users["home"].call(
        "PUT", f"{markets['market']}/members/{users['home'].id}/site", {"battery_kwh": 5, "bid_automatically": False}
    )
    ids = {name: id_of(path) for name, path in paths.items()} | {name: user.id for name, user in users.items()}
    ids |= {"key": users["home"].post(f"/v1/participants/{ids['home']}/keys")["id"], "invitation": invitation}
    ids |= _invoices(operator, ids["home"])
    ids |= _notices(markets["market"], users)
    _ask_agents(db, ids["distributed"], [users[name].id for name in ("home", "hub")])

    for name in ("suspended operator", "suspended member"):
        operator.call("PATCH", f"/v1/participants/{ids[name]}", {"suspended": True})
    own_keys = f"/v1/participants/{ids['revoked']}/keys"
    operator.call("DELETE", f"{own_keys}/{operator.get(own_keys)['items'][0]['id']}")
    with db.transaction() as tx:
        sessions.end(tx, tokens["revoked"])
    return SimpleNamespace(town=town, db=db, ids=ids, users=users, tokens=tokens)


def _markets(town):
    return {
        "market": town.market(),
        "exchange": town.market(mechanism="exchange", config={}),
        "response": town.market(mechanism="demand_response", config=RESPONSE),
        "network": town.market(mechanism="network", config=ADVICE["config"] | {"assignments": None}),
    }


def _auctions(town, markets, users):
    market, home, hub = markets["market"], users["home"], users["hub"]
    made = {name: town.auction(market) for name in ("published", "failed", "open")}
    made["distributed"] = town.auction(market, config={"distributed": {}})
    made["book"] = town.auction(markets["exchange"])
    for user in (home, hub):
        user.bid(made["published"], wants(1))
        user.bid(made["failed"], wants(15))
        user.bid(made["distributed"], wants(1))
    assert [town.clear(made[name])["state"] for name in ("published", "failed")] == ["published", "failed"]
    town.operator.post(f"{made['failed']}/exclusions", {"participant_id": hub.id, "reason": "too much"})
    home.bid(made["open"], wants(1, value=float(SEALED)))
    for name in MEMBER_ROLES:
        bid = {"orders": [ORDERS["orders"][0] | {"price": float(SEALED)}]} if name == "home" else ORDERS
        users[name].bid(made["book"], bid)
        users[name].call("PUT", f"{markets['exchange']}/standing-bid", bid)
    return made


def _tools(town, markets, users):
    hub = users["hub"]
    made = {name: town.auction(markets["response"], horizon=EVENING) for name in ("awarded", "reduction")}
    made["grid"] = town.auction(markets["network"], horizon=EVENING, config=ADVICE["config"])
    for name in ("hub", "rival", "stranger", "suspended member"):
        users[name].call("PUT", "/v1/fleet", FLEET)
    hub.bid(made["awarded"], hub.get(f"{made['awarded']}/fleet-bid"))
    town.clear(made["awarded"])
    made["dispatch"] = hub.post(f"{made['awarded']}/dispatch")["id"]
    with town.http.app.state.db.reading() as tx:
        caller = keys.authenticate(tx, hub.api_key)
    request = ADVICE | {"hub": ADVICE["hub"] | {"participant": "hub"}}
    made["advice"] = str(requests.advise(town.http.app.state.db, caller, request, UUID(id_of(made["grid"]))).id)
    made["replay"] = town.operator.send("POST", "/v1/replays", params=REPLAY, files=REPLAY_FILES).json()["id"]
    town.work()
    made["queued"] = hub.post(f"{made['awarded']}/dispatch")["id"]
    return made


def _files(town, market, home):
    set_prices(town, market)
    upload(town, market, home, 1, 2)
    listed = town.operator.send("POST", f"{market}/member-list", files={"file": b"name,metering_point\nneighbour,MP-1"})
    assert listed.is_success, listed.text
    for terms in ({"name": "spot", "field": PRICE_FIELD}, {"name": "spare", "quantity": "price"}):
        answer = town.operator.send("POST", f"{market}/feeds", params=terms, files={"file": PRICES})
        assert answer.is_success, answer.text


def _invoices(operator, home_id):
    operator.call("PUT", "/v1/issuer", ISSUER)
    operator.call("PATCH", f"/v1/participants/{home_id}/contact", ADDRESS)
    (invoice,) = operator.post("/v1/invoice-runs", DAY)["invoices"]
    payment = operator.post("/v1/payments", {"invoice_id": invoice["id"], "amount": "0.10", "day": DAY["to"]})
    return {"run": invoice["run_id"], "invoice": invoice["id"], "payment": payment["id"]}


def _notices(market, users):
    """No courier runs, so nothing is called."""
    source = {"name": "spot", "service": "custom", "address": "https://prices.test/"}
    users["operator"].call("PUT", f"{market}/feed-sources", source)
    webhooks = {name: user.post("/v1/webhooks", {"address": "https://hook.test/"}) for name, user in users.items()}
    return {"webhook": webhooks["home"]["id"], "delivery": users["home"].post("/v1/notices/test")["items"][0]["id"]}


def _ask_agents(db, auction_id, participant_ids):
    round_zero = {"auction_id": UUID(auction_id), "revision": 0, "number": 0}
    with db.transaction() as tx:
        tx.add_all(RoundMessage(**round_zero, participant_id=UUID(one), question="{}") for one in participant_ids)


def contents(db):
    """Every row of every table."""
    with db.engine.connect() as connection:
        tables = inspect(connection).get_table_names()
        return {name: sorted(map(repr, connection.execute(text(f'SELECT * FROM "{name}"')))) for name in tables}


def restorer(db):
    """On SQLite, a function that brings the database back to what it is now."""
    saved = sqlite3.connect(":memory:")
    with closing(sqlite3.connect(db.engine.url.database)) as live:
        live.backup(saved)

    def restore():
        with closing(sqlite3.connect(db.engine.url.database)) as live:
            live.execute("PRAGMA synchronous=OFF")
            saved.backup(live)

    return restore
