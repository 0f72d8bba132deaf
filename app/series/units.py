"""Units, from headings and cells to the market's own."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from app.series.options import Quantity

_PREFIX = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CODES = "EUR|USD|GBP|CHF|DKK|NOK|SEK|PLN|CZK|HUF|RON|BGN|JPY|CNY|KRW|INR|AUD|CAD|NZD|BRL|ZAR|TRY"
_SIGNS = {"€": "EUR", "£": "GBP", "円": "JPY", "zł": "PLN", "euro": "EUR"}
_CENTS = re.compile(r"(?<![a-z])(?:(?:euro?)?c(?:ts?|ents?)?|p|pence|rp|rappen|[øö]re|snt|gr)(?![a-z])|¢")
_TYPED = re.compile(
    rf"([€$£])?\s?([-+\u2212]?\d[\d.,]*)\s?((?:[€$£]|{_CODES}|ct)(?:/[kM]Wh)?|[kM]?Wh?|[GM]J|m[3³]|°[CF]|k?W/m[2²])?",
    re.I,
)
_SPELLINGS = [
    (r"kilo.?watt", "kwatt"),
    (r"mega.?watt", "mwatt"),
    (r"watt.?(hours?|stunden?)", "wh"),
    (r"watts?\b", "w"),
    (r"(?<![a-z])([kmg]) w", r"\1w"),
    (r"w[ ·*.-]?h(rs?)?(?![a-z])", "wh"),
    (r"giga.?joules?", "gj"),
    (r"mega.?joules?", "mj"),
    (r"cubic.?met(er|re)s?|kubikmeter|\b(?:n|s)m3\b|\bsmc\b|m\^3", "m3"),
]
_HEAT_KWH = {"GJ": 1e3 / 3.6, "MJ": 1 / 3.6, "kJ": 1e-3 / 3.6, "Gcal": 1163.0, "Mcal": 1.163, "kcal": 1.163e-3}
_HEAT_KWH |= {"therm": 29.307107, "MMBtu": 293.07107, "kBtu": 0.29307107, "Btu": 0.29307107e-3}
_VOLUME_M3 = {"m3": 1.0, "ft3": 0.028316847, "CCF": 2.8316847, "MCF": 28.316847}
_ENERGY = re.compile(rf"(?<![a-z])(?:([kmg]?)w(h?)|({'|'.join(_HEAT_KWH).lower()})s?)(?![a-z])")
_VOLUME = re.compile(rf"(?<![a-z0-9])({'|'.join(_VOLUME_M3).lower()})(?![a-z0-9]|/h)")
EXAMPLES = {"price": "EUR/MWh, EUR/kWh or ct/kWh", "temperature": "C, F or K", "irradiance": "W/m2 or kW/m2"}
# No price per kWh comes near this, and hardly a day's prices per MWh stay below a tenth of it.
PRICE_CEILING = dict.fromkeys(["EUR", "USD", "GBP", "CHF"], 10) | dict.fromkeys(["DKK", "NOK", "SEK", "PLN"], 50)


@dataclass(frozen=True)
class Unit:
    name: str
    measures: str
    factor: float
    zero: float = 0.0
    summed: bool = False
    """Whether values add up over time, as energy does."""

    def fits(self, quantity: Quantity) -> bool:
        return self.measures == ("load" if quantity in ("kw", "kwh") else quantity)


def currency_in(text: str) -> str | None:
    if code := re.search(rf"(?<![A-Z])({_CODES})(?![A-Z])", _words(text).upper()):
        return code[1]
    return next((code for sign, code in _SIGNS.items() if sign in text.lower()), None)


def unit_in(text: str) -> Unit | None:
    plain = _words(text).lower()
    for spelling, symbol in _SPELLINGS:
        plain = re.sub(spelling, symbol, plain)
    if found := re.search(r"(?<![a-z])(k?)w(h?) ?(?:/| per )? ?m\^?-?2", plain):
        return Unit(f"{found[1]}W{found[2]}/m2", "irradiance", _PREFIX[found[1]], summed=bool(found[2]))
    if found_all := list(_ENERGY.finditer(plain)):
        found = found_all[-1]
        name = _spelt(found[3], _HEAT_KWH) if found[3] else f"{found[1].upper().replace('K', 'k')}W{found[2]}"
        factor = _HEAT_KWH[name] if found[3] else _PREFIX[found[1]]
        is_energy = bool(found[2] or found[3]) and not plain[found.end() :].startswith("/h")
        before = plain[: found.start()]
        if is_energy and (re.search(r"(/|\bper|\bpro|\bje) ?$|pri[cjx]|preis", before) or currency_in(text)):
            cents = bool(_CENTS.search(before[-16:]))
            return Unit(f"{'cents ' * cents}per {name}", "price", (0.01 if cents else 1) / factor)
        return Unit(name, "load", factor, summed=is_energy)
    if found := re.search(
        r"(?:° ?|deg(?:rees)? ?|[(\[]|^|temp\w* )([cfk])(?:$|[)\]])|(celsius|fahrenheit|kelvin)", plain
    ):
        scale = (found[1] or found[2])[0].upper()
        return Unit(scale, "temperature", 5 / 9 if scale == "F" else 1, {"C": 0, "F": 32, "K": 273.15}[scale])
    if (found := _VOLUME.search(plain)) and not currency_in(text):
        name = _spelt(found[1], _VOLUME_M3)
        return Unit(name, "volume", _VOLUME_M3[name], summed=True)
    if found := re.search(r"(?<![a-z])[km]?va(rh?)?(?![a-z])|%|[(\[](v|a|hz|m3/h|m/s|km/h|mm|h?pa)[)\]]", plain):
        return Unit(found[0].strip("([])"), "other", 1)
    return None


def _spelt(lower: str, names: Iterable[str]) -> str:
    return next(name for name in names if name.lower() == lower)


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as "0,25 kWh" or "€ 67.90" as its number and what is typed beside it."""
    if not (found := _TYPED.fullmatch(cell.strip()[:100])):
        return cell, ""
    return found[2], (found[1] or "") + (found[3] or "")


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|kW)", " ", unicodedata.normalize("NFKC", text[:2000]))
    return spaced.replace("_", " ")
