"""Units, from headings and cells to the market's own."""

import re
import unicodedata
from dataclasses import dataclass

from app.series.options import Quantity

_PREFIX = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CODES = "EUR|USD|GBP|CHF|DKK|NOK|SEK|PLN|CZK|HUF|RON|BGN|JPY|CNY|KRW|INR|AUD|CAD|NZD|BRL|ZAR|TRY"
_SIGNS = {"€": "EUR", "£": "GBP", "円": "JPY", "zł": "PLN", "euro": "EUR"}
_CENTS = re.compile(r"(?<![a-z])(?:(?:euro?)?c(?:ts?|ents?)?|p|pence|rp|rappen|[øö]re|snt|gr)(?![a-z])|¢")
_TYPED = re.compile(
    rf"([€$£])?\s?([-+\u2212]?\d[\d.,]*)\s?((?:[€$£]|{_CODES}|ct)(?:/[kM]Wh)?|[kM]?Wh?|°[CF]|k?W/m[2²])?", re.I
)
_SPELLINGS = [
    (r"kilo.?watt", "kwatt"),
    (r"mega.?watt", "mwatt"),
    (r"watt.?(hours?|stunden?)", "wh"),
    (r"watts?\b", "w"),
    (r"(?<![a-z])([kmg]) w", r"\1w"),
    (r"w[ ·*.-]h(?![a-z])", "wh"),
]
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
    found_all = list(re.finditer(r"(?<![a-z])([kmg]?)w(h?)(?![a-z])", plain))
    if found_all:
        found = found_all[-1]
        name = f"{found[1].upper().replace('K', 'k')}W{found[2]}"
        factor = _PREFIX[found[1]]
        before = plain[: found.start()]
        if found[2] and (re.search(r"(/|\bper|\bpro|\bje) ?$|pri[cjx]|preis", before) or currency_in(text)):
            cents = bool(_CENTS.search(before[-16:]))
            return Unit(f"{'cents ' * cents}per {name}", "price", (0.01 if cents else 1) / factor)
        return Unit(name, "load", factor, summed=bool(found[2]))
    if found := re.search(
        r"(?:° ?|deg(?:rees)? ?|[(\[]|^|temp\w* )([cfk])(?:$|[)\]])|(celsius|fahrenheit|kelvin)", plain
    ):
        scale = (found[1] or found[2])[0].upper()
        return Unit(scale, "temperature", 5 / 9 if scale == "F" else 1, {"C": 0, "F": 32, "K": 273.15}[scale])
    if found := re.search(r"(?<![a-z])[km]?va(rh?)?(?![a-z])|%|[(\[](v|a|hz|m3|m/s)[)\]]", plain):
        return Unit(found[0].strip("([])"), "other", 1)
    return None


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as "0,25 kWh" or "€ 67.90" as its number and what is typed beside it."""
    if not (found := _TYPED.fullmatch(cell.strip()[:100])):
        return cell, ""
    return found[2], (found[1] or "") + (found[3] or "")


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|kW)", " ", unicodedata.normalize("NFKC", text[:2000]))
    return spaced.replace("_", " ")
