"""Small markets for tests, written as the documents that a user would send."""

from solvers import clearing
from solvers.cases import parse_case
from solvers.mechanism import Options


def horizon(slots=1, slot_minutes=60, start="2025-01-15T00:00:00+01:00"):
    return {"start": start, "slot_minutes": slot_minutes, "slots": slots}


def grid(price=0.2, carrier="electricity", **fields):
    return {"name": f"{carrier} grid", "kind": "grid", "carrier": carrier, "import_price": price} | fields


def converter(name, fuel, outputs, **fields):
    return {"name": name, "kind": "converter", "input": fuel, "outputs": outputs, "input_kw": 100} | fields


def heat_pump(cop=3, **fields):
    return converter("heat pump", "electricity", {"heat": cop}, **fields)


def chp(**fields):
    return converter("chp", "gas", {"electricity": 0.4, "heat": 0.5}, **fields)


def battery(**fields):
    sizes = {"capacity_kwh": 100, "initial_kwh": 0, "charge_kw": 100, "discharge_kw": 100}
    losses = {"charge_efficiency": 1, "discharge_efficiency": 1}
    return {"name": "battery", "kind": "storage", "carrier": "electricity"} | sizes | losses | fields


def source(available_kw, carrier="electricity", **fields):
    return {"name": "source", "kind": "source", "carrier": carrier, "available_kw": available_kw} | fields


def solar(irradiance=0.5, **fields):
    panel = {"area_m2": 40, "efficiency": 0.2, "irradiance_kw_per_m2": irradiance}
    return {"name": "solar", "kind": "solar", "carrier": "electricity"} | panel | fields


def vent(carrier="heat"):
    return {"name": f"{carrier} vent", "kind": "vent", "carrier": carrier}


def load(demand_kw, carrier="electricity", **fields):
    return {"name": f"{carrier} load", "kind": "load", "carrier": carrier, "demand_kw": demand_kw} | fields


def extraction_chp(**fields):
    limits = {"electric_kw": 100, "heat_kw": 100, "fuel_kw": 1000, "min_power_to_heat": 0}
    return {"name": "plant", "kind": "extraction_chp", "fuel_per_electric": 2, "fuel_per_heat": 0.5} | limits | fields


def building(**fields):
    """Holding 20 C takes 10 kW: 0.5 kW/K to air at 0 C."""
    return {
        "name": "school",
        "kind": "building",
        "heating_kw": 50,
        "setpoint_c": 20,
        "above_k": 0,
        "below_k": 0,
        "above_cost": 0,
        "below_cost": 0,
        "outdoor_c": 0,
        "air_kwh_per_k": 1,
        "fabric_kwh_per_k": 10,
        "air_outdoor_kw_per_k": 0.5,
        "air_fabric_kw_per_k": 0,
        "fabric_outdoor_kw_per_k": 0,
        "initial_air_c": 20,
        "initial_fabric_c": 20,
    } | fields


def demand(total_kwh, max_kw, min_kw=0, value=1):
    return {"value": value, "min_kw": min_kw, "max_kw": max_kw, "total_kwh": total_kwh}


def fixed(kw, slot_minutes=60, value=1):
    """A demand with no freedom; `kw` has one number for each slot."""
    return demand(sum(kw) * slot_minutes / 60, kw, kw, value)


def hub(*devices, bids=(), pricing="clarke", slots=1, slot_minutes=60):
    """A hub auction's case. Each bid is its demands by carrier, and the bidders are home-1, home-2 and so on."""
    return {
        "mechanism": "hub_auction",
        "currency": "EUR",
        "horizon": horizon(slots, slot_minutes),
        "config": {"pricing": pricing, "devices": list(devices)},
        "bids": [{"participant": f"home-{n + 1}", "demands": demands} for n, demands in enumerate(bids)],
    }


def clear(document, method="fast", pricing=None):
    return clearing.clear(parse_case(document, pricing), Options(method=method))


def payments(result):
    return [entry.payment for entry in result.participants.values()]
