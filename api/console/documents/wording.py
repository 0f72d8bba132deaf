"""Labels, units and hints for the fields of a document. A field that is not listed is worded from its name."""

import re

from api.console.documents.shapes import DIRECTIONS, Shape
from api.console.rendering import words

# The longest ending comes first.
_UNITS = {
    "_kw_per_m2": "kW/m²", "_kwh_per_k": "kWh/K", "_kw_per_k": "kW/K", "_w_per_m_k": "W/(m·K)", "_kg_s": "kg/s",
    "_kvar": "kvar", "_kwh": "kWh", "_kw": "kW", "_kv": "kV", "_ohm": "Ω", "_pu": "p.u.", "_m2": "m²", "_m": "m",
    "_kva": "kVA", "_percent": "%", "_us": "µS", "_a": "A", "_c": "°C", "_k": "K",
    "_seconds": "seconds", "_minutes": "minutes",
}  # fmt: skip
_PRICES = ("price", "prices", "value", "linear", "compensation", "min", "max", "mean_max")
_OTHER_UNITS = {
    "kwh": "kWh", "quadratic": "¤/(kW²·h)", "above_cost": "¤/(K·h)", "below_cost": "¤/(K·h)",
    "price_slope": "¤/kWh²", "price_per_load": "¤/kWh²", "BundleOrder.price": "¤/lot", "outputs": "kW per kW",
}  # fmt: skip
_LABELS = {
    "pricing": "Pricing rule", "kwh": "Energy", "min_kw": "Least power", "max_kw": "Most power",
    "total_kwh": "Total energy", "min_kwh": "Lowest level", "initial_kwh": "Level at the start",
    "final_kwh": "Lowest level at the end",
    "import_kw": "Import limit", "export_kw": "Export limit", "input_kw": "Input limit", "charge_kw": "Charge limit",
    "discharge_kw": "Discharge limit", "exchange_kw": "Exchange limits", "lot_kwh": "Lot size", "r_ohm": "Resistance",
    "x_ohm": "Reactance", "load_kvar": "Reactive load", "max_kvar": "Most reactive power", "base_kv": "Base voltage",
    "max_kwh": "Most reduction", "forecast_kwh": "Forecast load", "linear": "Linear cost", "cop": "COP",
    "quadratic": "Quadratic cost", "min_price": "Lowest price", "max_price": "Highest price",
    "distributed": "Distributed clearing", "power": "Power network", "NetworkConfig.heat": "Heat network",
    "assignments": "Node assignments", "round_seconds": "Wait for a round", "slot_minutes": "Slot length",
    "run_minutes": "Run time", "above_k": "Allowed above", "below_k": "Allowed below",
    "min_supply_c": "Lowest supply temperature", "max_supply_c": "Highest supply temperature",
    "min_return_c": "Lowest return temperature", "max_return_c": "Highest return temperature",
    "min_voltage_pu": "Lowest voltage", "max_voltage_pu": "Highest voltage", "ambient_c": "Ambient temperature",
    "carrier": "Kind of energy", "irradiance_kw_per_m2": "Sunshine (irradiance)",
    "losses": "Clear with losses (AC)", "limit_a": "Current limit", "b_us": "Susceptance", "Bus.member": "Paid by",
    "from_kv": "Rated voltage, from", "to_kv": "Rated voltage, to", "limit_percent": "Highest loading",
    "no_load_percent": "No-load current", "limit_kw": "Power limit",
    "Demand.value": "Value", "file_timezone": "Time zone of the file", "stamps": "Times mark the",
}  # fmt: skip
_CHOICES = {
    "extraction_chp": "Extraction CHP", "dmy": "Day first", "mdy": "Month first", ".": "Point", ",": "Comma",
    "clarke": "Clarke (VCG)", "kkt": "KKT",
}  # fmt: skip
# For docstrings that speak to a programmer.
_HINTS = {
    "ExchangeBid.orders": "Each order buys up to its energy at its price or less, or sells it at its price or more.",
    "DoubleBid.orders": "Each order trades whole lots of electricity, heat or both, up to its number of lots.",
    "NetworkBid.orders": "Each order stands in every slot. A quadratic cost makes each further kW dearer to sell, "
    "or worth less to buy.",
    "cost": "For each hour: the linear cost times the power, plus the quadratic cost times its square.",
}
_ONE = {"buses": "bus", "assignments": "participant", "device_prices": "device price"}
_LEFT_OUT = {
    "import_kw": "No limit",
    "export_kw": "No limit",
    "limit_kw": "No limit",
    "limit_a": "No limit",
    "export_price": "No export",
    "member": "The operator",
}


def label(shape: Shape) -> str:
    return _listed(_LABELS, shape) or _key_label(shape.key)


def _key_label(key: str) -> str:
    return _LABELS.get(key) or words(key.removesuffix(_ending(key)))


def unit(shape: Shape, currency: str) -> str:
    price = "¤/kWh" if shape.key in _PRICES or shape.key.endswith(("_price", "_prices")) else ""
    return (_listed(_OTHER_UNITS, shape) or _UNITS.get(_ending(shape.key)) or price).replace("¤", currency)


def hint(shape: Shape) -> str:
    return _listed(_HINTS, shape) or prose(shape.hint or shape.about)


def prose(text: str) -> str:
    """A docstring names other fields by their keys, and a page by their labels."""
    return re.sub(r"\b[a-z]+(?:_[a-z0-9]+)+\b", lambda key: _key_label(key[0]).lower(), text).replace("^2", "²")


def choice(shape: Shape, value: object) -> str:
    if shape.choices == DIRECTIONS:
        return {"0": "Neither", "1": "Take", "-1": "Give"}[str(value)]
    return _CHOICES.get(str(value)) or words(str(value))


def one_of(shape: Shape) -> str:
    """What an item of this list is called."""
    return _ONE.get(shape.key) or shape.key.removesuffix("s").replace("_", " ")


def left_out(shape: Shape) -> str:
    """What an empty field means."""
    if shape.required:
        return ""
    if shape.owner == "FeederOptions" and shape.key != "export_price":
        return "As in the file"
    if shape.default is None:
        return _LEFT_OUT.get(shape.key, "Optional")
    return f"{shape.default:g}" if isinstance(shape.default, float) else str(shape.default)


def _listed(table: dict[str, str], shape: Shape) -> str:
    return table.get(f"{shape.owner}.{shape.key}") or table.get(shape.key, "")


def _ending(key: str) -> str:
    return next((ending for ending in _UNITS if key.endswith(ending)), "")
