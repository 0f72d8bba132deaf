"""Small dispatch requests that can be worked out by hand."""

from solvers.dispatch.dispatch import dispatch
from solvers.dispatch.example import RATES, ROOM
from solvers.dispatch.request import parse_request

START = "2024-07-17T18:00:00+02:00"


def car(**changes):
    """1 kWh a step, for six steps."""
    fields = {"name": "car", "kind": "interruptible_shiftable", "power_kw": 12, "energy_kwh": 6}
    return fields | {"opens": "18:00", "closes": "06:00"} | changes


def washer(**changes):
    fields = {"name": "washer", "kind": "shiftable", "power_kw": 12, "run_minutes": 30}
    return fields | {"opens": "18:00", "closes": "24:00"} | changes


def cooler(**changes):
    fields = {"name": "cooler", "kind": "interruptible", "power_kw": 1.2, "room": ROOM}
    return fields | {"opens": "17:00", "closes": "23:00"} | changes


def heater(**changes):
    return {"name": "heater", "kind": "replaceable", "power_kw": 12, "opens": "18:00", "closes": "19:00"} | changes


def asking(award_kwh, *appliances, start=START, capacity_kw=100, home=None, **changes):
    """Each appliance has a home of its own: h0, h1 and so on."""
    homes = [{"name": f"h{n}", "appliances": [one], **(home or {})} for n, one in enumerate(appliances)]
    boiler = {"capacity_kw": capacity_kw, "efficiency": 0.8, "gas_price": 0.04, "heat_price": 0.02}
    return {
        "currency": "EUR",
        "horizon": {"start": start, "slot_minutes": 15, "slots": len(award_kwh)},
        "award_kwh": award_kwh,
        "fleet": {"households": homes, "compensation": RATES, "boiler": boiler},
    } | changes


def answer_to(document):
    return dispatch(parse_request(document))
