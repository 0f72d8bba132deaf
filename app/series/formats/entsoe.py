"""The ENTSO-E transparency platform's documents of prices, load and generation."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from app.series.formats import plain
from app.series.formats.markup import text_of
from app.series.options import FileLimits
from app.series.sheets import Sheet
from solvers.errors import invalid, printable

NAME = "ENTSO-E XML"
HEADINGS = ("start", "end", "series", "sequence", "value", "unit")
REPEATS_THE_LAST = "A03"
"""In this type of curve, a point that is left out has the value of the one before."""
_AREAS = ("in_Domain.mRID", "outBiddingZone_Domain.mRID", "inBiddingZone_Domain.mRID", "area_Domain.mRID")
_CONTRACTS = {"A01": "day-ahead", "A07": "intraday"}
_UNITS = {"MAW": "MW", "KWT": "kW"}


def read(root: Element, limits: FileLimits) -> Sheet:
    if root.tag == "Acknowledgement_MarketDocument":
        reason = printable(text_of(root, ".//Reason/text"))
        raise invalid("file", f"is ENTSO-E's answer that it has no values: {reason}")
    periods = [(series, period) for series in root.iter("TimeSeries") for period in series.iter("Period")]
    # Before there were sequences, two auctions for one day were told apart only by their resolution.
    steps = {
        (_name(one), _sequence(one), text_of(p, "timeInterval/start"), text_of(p, "resolution")) for one, p in periods
    }
    has_twins = any(count > 1 for count in Counter(step[:3] for step in steps).values())
    return plain.table(NAME, HEADINGS, (row for one in periods for row in _rows(*one, has_twins)), limits)


def _name(series: Element) -> str:
    contract = text_of(series, "contract_MarketAgreement.type")
    parts = [next(filter(None, (text_of(series, area) for area in _AREAS)), ""), _CONTRACTS.get(contract, contract)]
    return " ".join(filter(None, [*parts, text_of(series, "MktPSRType/psrType")]))


def _sequence(series: Element) -> str:
    return f"Sequence {text_of(series, 'classificationSequence_AttributeInstanceComponent.position') or 1}"


def _rows(series: Element, period: Element, has_twins: bool) -> Iterator[list[str]]:
    resolution = text_of(period, "resolution")
    found = re.fullmatch(r"PT([1-9]\d{0,3})([MH])", resolution)
    if found is None:
        raise invalid("file", f"has the resolution '{printable(resolution, 30)}'; only minutes and hours are read")
    step = int(found[1]) * (60 if found[2] == "M" else 3_600)
    start, end = (_seconds(text_of(period, f"timeInterval/{side}")) for side in ("start", "end"))
    values = {
        plain.whole_number(text_of(point, "position"), "a position"): text_of(point, "price.amount")
        or text_of(point, "quantity")
        for point in period.iter("Point")
    }
    count = (end - start) // step
    if values and not 1 <= min(values) <= max(values) <= count:
        raise invalid("file", f"has a point outside its period from {plain.stamp(start)}")
    if currency := text_of(series, "currency_Unit.name"):
        unit = f"{currency}/{text_of(series, 'price_Measure_Unit.name')}"
    else:
        unit = _UNITS.get(code := text_of(series, "quantity_Measure_Unit.name"), code)
    labels = [_name(series) + f" {resolution}" * has_twins, _sequence(series)]
    repeats = text_of(series, "curveType") == REPEATS_THE_LAST
    value = ""
    for n in range(count if values else 0):
        value = values.get(n + 1, value if repeats else "")
        yield [plain.stamp(start + n * step), plain.stamp(start + (n + 1) * step), *labels, value, unit]


def _seconds(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
        if moment.tzinfo:
            return int(moment.timestamp())
    except ValueError:
        pass
    raise invalid("file", f"has a period with '{printable(text, 40)}', which is no time in UTC")
