"""Writes a known meter series in each layout and standard format. All of it is synthetic."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate
from zoneinfo import ZoneInfo


@dataclass
class Known:
    wh: dict
    """By the start in UTC, in order."""
    minutes: int = 60
    zone: str = "Europe/Berlin"

    @property
    def step(self):
        return timedelta(minutes=self.minutes)

    @property
    def kwh(self):
        return {start: wh / 1000 for start, wh in self.wh.items()}

    def local(self, moment):
        return moment.astimezone(ZoneInfo(self.zone))

    def days(self, zone=None):
        days = defaultdict(dict)
        for start, wh in self.wh.items():
            local = start.astimezone(zone or ZoneInfo(self.zone))
            days[local.date()][local.strftime("%H:%M"), local.fold] = wh
        return days


def known(first="2024-01-15T00:00+01:00", slots=48, minutes=60, zone="Europe/Berlin"):
    start = datetime.fromisoformat(first).astimezone(UTC)
    step = timedelta(minutes=minutes)
    return Known({start + n * step: 101 + n * 7919 % 1_013 for n in range(slots)}, minutes, zone)


def lines(*rows):
    return "\n".join(rows) + "\n"


def stamped(series, heading, form, ends=False, zone=None):
    moments = ((start + series.step * ends).astimezone(zone or ZoneInfo(series.zone)) for start in series.wh)
    rows = (f"{moment:{form}};{kwh:.4f}" for moment, kwh in zip(moments, series.kwh.values(), strict=True))
    return lines(f"{heading};kWh", *rows)


def with_weekdays(series):
    names = ["pon.", "wt.", "śr.", "czw.", "pt.", "sob.", "niedz."]
    local = ((series.local(start), wh) for start, wh in series.wh.items())
    return lines("Start;Wh", *(f"{names[at.weekday()]} {at:%d.%m.%Y %H:%M};{wh}" for at, wh in local))


def day_to_a_row(series):
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, series.minutes)]
    rows = (
        ";".join([f"{day:%d.%m.%Y}", *(str(values.get((time, 0), "")) for time in times), str(sum(values.values()))])
        for day, values in series.days(UTC).items()
    )
    return lines("Energy (Wh), times in UTC", ";".join(["Date", *times, "Total"]), *rows)


def numbered_periods(series):
    rows = []
    for start, wh in series.wh.items():
        midnight = series.local(start).replace(hour=0, minute=0, fold=0)
        rows.append(f"{midnight:%Y-%m-%d},{(start - midnight.astimezone(UTC)) // series.step + 1},{wh}")
    return lines("Date,Period,Wh", *rows)


def with_day_totals(series):
    rows = []
    for day, values in series.days().items():
        rows += [f"{day:%d.%m.%Y};{time};{wh}" for (time, _), wh in values.items()]
        rows.append(f"{day:%d.%m.%Y};Total;{sum(values.values())}")
    return lines("Date;From;Wh", *rows)


def stacked_blocks(series):
    def block(name, added):
        return [name, "start,Wh", *(f"{start.isoformat()},{wh + added}" for start, wh in series.wh.items()), ""]

    return lines(*block("Garage", 5), *block("House", 0))


def two_tariffs(series):
    rows = (f"{start.isoformat()},{wh * (start.hour < 6)},{wh * (start.hour >= 6)}" for start, wh in series.wh.items())
    return lines("start,Low (Wh),Normal (Wh)", *rows)


def running_total(series):
    moments = [*series.wh, max(series.wh) + series.step]
    totals = accumulate(series.wh.values(), initial=48_213_000)
    return lines("time,kWh", *(f"{at.isoformat()},{wh / 1000:.3f}" for at, wh in zip(moments, totals, strict=True)))


def entsoe(series):
    """With the curve type that leaves out a point which repeats the last."""
    values = list(series.wh.values())
    points = (
        f"<Point><position>{n + 1}</position><quantity>{wh * 60 / series.minutes / 1000}</quantity></Point>"
        for n, wh in enumerate(values)
        if not n or wh != values[n - 1]
    )
    span = f"<start>{min(series.wh):%Y-%m-%dT%H:%MZ}</start><end>{max(series.wh) + series.step:%Y-%m-%dT%H:%MZ}</end>"
    return lines(
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<GL_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0"><TimeSeries>',
        "<quantity_Measure_Unit.name>KWT</quantity_Measure_Unit.name><curveType>A03</curveType>",
        f"<Period><timeInterval>{span}</timeInterval><resolution>PT{series.minutes}M</resolution>",
        *points,
        "</Period></TimeSeries></GL_MarketDocument>",
    )


def green_button(series):
    readings = (
        f"<IntervalReading><timePeriod><duration>{series.minutes * 60}</duration><start>{start.timestamp():.0f}</start>"
        f"</timePeriod><value>{wh * 10}</value></IntervalReading>"
        for start, wh in series.wh.items()
    )
    return lines(
        '<feed xmlns="http://www.w3.org/2005/Atom"><entry><content><ReadingType xmlns="http://naesb.org/espi">',
        "<flowDirection>1</flowDirection><powerOfTenMultiplier>-1</powerOfTenMultiplier><uom>72</uom>",
        '</ReadingType></content></entry><entry><content><IntervalBlock xmlns="http://naesb.org/espi">',
        *readings,
        "</IntervalBlock></content></entry></feed>",
    )


def json_records(series):
    records = [
        {"start": int(start.timestamp()) * 1000, "end": int((start + series.step).timestamp()) * 1000, "value": wh}
        for start, wh in series.wh.items()
    ]
    return json.dumps({"unit": "Wh", "data": records}, indent=1)


def json_columns(series):
    return json.dumps({"start": [start.isoformat() for start in series.wh], "energy_wh": list(series.wh.values())})


def mscons(series):
    def time(code, moment):
        return f"DTM+{code}:{moment:%Y%m%d%H%M}?+00:303'"

    quantities = (
        f"QTY+220:{kwh:.3f}'{time(163, start)}{time(164, start + series.step)}" for start, kwh in series.kwh.items()
    )
    return lines(
        "UNA:+.? 'UNB+UNOC:3+9900000000001:500+9900000000002:500+240117:0600+1'UNH+1+MSCONS:D:04B:UN:2.4c'",
        "LOC+172+DE00012345678900000000000000000001'LIN+1'PIA+5+1-1?:1.29.0:SRW'",
        *quantities,
        "UNT+9+1'UNZ+1+1'",
    )


def nem12(series):
    """Its days are Australia's market days. A slot that the series lacks is flagged as having no value."""
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, series.minutes)]
    rows = []
    for day, values in series.days(timezone(timedelta(hours=10))).items():
        cells = (f"{values.get((time, 0), 0) / 1000:.3f}" for time in times)
        rows.append(f"300,{day:%Y%m%d},{','.join(cells)},V,,,20240120010101,")
        rows += (f"400,{n},{n},N,," for n, time in enumerate(times, 1) if (time, 0) not in values)
    meter = f"200,4000000001,E1,1,E1,N1,12345,kWh,{series.minutes},"
    return lines("100,NEM12,202401200101,MDP,RETAILER", meter, *rows, "900")


def epw(celsius):
    """One day of hours, with as many Wh/m2 as each hour's number."""
    rows = (
        f"2024,1,15,{hour},60,?,{value},0,80,99000,0,0,300,{hour},0,0,0" for hour, value in enumerate(celsius, start=1)
    )
    return lines("LOCATION,Town,,DEU,synthetic,1,52.5,13.4,1.0,40", "DATA PERIODS,1,1,Data,Monday,1/15,1/15", *rows)


STANDARD_FORMATS = {
    write.__name__: write for write in (entsoe, green_button, json_records, json_columns, mscons, nem12)
}
WRITERS = {
    **{name: (write, {}) for name, write in STANDARD_FORMATS.items()},
    "starts": (lambda series: stamped(series, "From", "%d.%m.%Y %H:%M"), {}),
    "ends": (lambda series: stamped(series, "Until", "%d.%m.%Y %H:%M", ends=True), {}),
    "compact": (lambda series: stamped(series, "Start", "%Y%m%d%H%M"), {}),
    "unnamed starts": (lambda series: stamped(series, "Time", "%Y-%m-%d %H:%M"), {"stamps": "start"}),
    "unnamed ends": (lambda series: stamped(series, "Time", "%Y-%m-%d %H:%M", ends=True), {"stamps": "end"}),
    "starts in UTC": (lambda series: stamped(series, "Time", "%Y-%m-%dT%H:%MZ", zone=UTC), {"stamps": "start"}),
    "ends in UTC": (lambda series: stamped(series, "Time", "%Y-%m-%dT%H:%MZ", True, UTC), {"stamps": "end"}),
    "weekdays": (with_weekdays, {}),
    "day to a row": (day_to_a_row, {"stamps": "start"}),
    "numbered periods": (numbered_periods, {}),
    "day totals": (with_day_totals, {}),
    "stacked blocks": (stacked_blocks, {"rows": "House"}),
    "two tariffs": (two_tariffs, {"column": "Low + Normal"}),
    "running total": (running_total, {"running_total": True}),
}
"""Each with the answers that its owner would give when asked."""
