"""Synthetic requests that are small enough to work out by hand."""

from solvers.advice.advice import advise
from solvers.advice.request import parse_request

TICK = 1e-5
GAS = {"name": "gas", "kind": "grid", "carrier": "gas", "import_price": 0.1}
ENGINE = {"name": "engine", "kind": "converter", "input": "gas", "outputs": {"electricity": 1}, "input_kw": 500}
BOILER = {"name": "boiler", "kind": "converter", "input": "gas", "outputs": {"heat": 1}, "input_kw": 500}
BATTERY = {
    "name": "battery",
    "kind": "storage",
    "carrier": "electricity",
    "capacity_kwh": 50,
    "initial_kwh": 0,
    "charge_kw": 200,
    "discharge_kw": 200,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
}


def offer(name, node, max_kw, price, carrier="electricity", side="sell", **more):
    order = {"carrier": carrier, "node": node, "side": side, "max_kw": max_kw, "price": price, **more}
    return {"participant": name, "orders": [order]}


def request(config, hub, bids, slots, minutes=60):
    horizon = {"start": "2024-01-15T00:00:00+00:00", "slot_minutes": minutes, "slots": slots}
    head = {"mechanism": "network", "currency": "EUR", "horizon": horizon}
    return head | {"config": config, "bids": list(bids), "hub": {"participant": "hub", **hub}}


def power_request(bids=(), pricing="pay_as_bid", slots=1, minutes=60, limit_kw=None, power=None, **hub):
    """A load of 100 kW and the hub, at the far end of one line. Imports cost 0.3, and the hub's engine 0.1."""
    feeder = {
        "base_kv": 10,
        "slack_bus": "root",
        "slack_voltage_pu": 1,
        "min_voltage_pu": 0.9,
        "max_voltage_pu": 1.1,
        "import_price": 0.3,
        "import_kw": 1000,
        "buses": [{"name": "root"}, {"name": "far", "load_kw": 100}],
        "lines": [{"from": "root", "to": "far", "r_ohm": 0.1, "x_ohm": 0.1, "limit_kw": limit_kw}],
    }
    prices = {"min": 0, "max": 0.9}
    usual = {"bus": "far", "sell_kw": 500, "buy_kw": 500, "sell_price": prices, "buy_price": prices}
    config = {"pricing": pricing, "power": feeder | (power or {})}
    return request(config, usual | {"devices": [GAS, ENGINE]} | hub, bids, slots, minutes)


def heat_request(loads_kw, bids=(), pricing="pay_as_bid", **hub):
    """One source and one load, with no losses."""
    heat = {
        "ambient_c": 10,
        "min_supply_c": 60,
        "max_supply_c": 100,
        "min_return_c": 30,
        "max_return_c": 65,
        "nodes": [{"name": "plant"}, {"name": "town", "load_kw": loads_kw}],
        "pipes": [{"from": "plant", "to": "town", "length_m": 100, "loss_w_per_m_k": 0, "flow_kg_s": 1}],
    }
    usual = {"heat_node": "plant", "heat_kw": 500, "heat_price": {"min": 0, "max": 0.9}, "devices": [GAS, BOILER]}
    return request({"pricing": pricing, "heat": heat}, usual | hub, bids, len(loads_kw))


def advised(document):
    return advise(parse_request(document))
