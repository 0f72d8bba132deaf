"""The services from which a feed can fetch itself, and the request that each takes."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Literal, Self
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator
from stdnum.eu import eic

from app.markets.schedule import ONE_DAY
from app.series.options import Quantity, SeriesOptions
from solvers.fields import WHOLE, Model, Name, Sentence, refuse

Service = Literal["entsoe", "energy_charts", "awattar", "open_meteo", "custom"]
TITLES: dict[Service, str] = {
    "entsoe": "ENTSO-E",
    "energy_charts": "Energy-Charts",
    "awattar": "aWATTar",
    "open_meteo": "Open-Meteo",
    "custom": "Another address",
}
PRICE_SERVICES = ("entsoe", "energy_charts", "awattar")
EXCHANGE_CLOCK = ZoneInfo("Europe/Berlin")
USUAL_TIMES: dict[Service, time] = {"entsoe": time(13, 15), "energy_charts": time(13, 45), "awattar": time(14, 15)}
"""By the exchange's clock. Its results come at about 13:00, and each service needs a while to pass them on."""
MORNING = "06:00"
WEATHER: dict[Quantity, str] = {"temperature": "temperature_2m", "irradiance": "shortwave_radiation"}
AWATTAR_HOSTS = {"AT": "api.awattar.at", "DE": "api.awattar.de", "DE-LU": "api.awattar.de"}
ENTSOE_AREAS = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "HU": "10YHU-MAVIR----U",
    "NL": "10YNL----------L",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}
BLANK = re.compile(r"\{([^{}]*)\}")
BLANKS = ("from", "to", "token")


class Source(Model):
    service: Service
    area: Name | None = None
    """The bidding zone of prices, such as AT or DE-LU. ENTSO-E also takes its EIC code."""
    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None
    address: Sentence | None = None
    """Under `custom` it may hold {from}, {to} and {token}. With a preset, it replaces that service's own."""
    time_of_day: Annotated[str, Field(strict=True, pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")] | None = None
    """HH:MM on the market's clock. By default, soon after the service usually has tomorrow's values."""
    days_ahead: Annotated[int, Field(strict=True, ge=0, le=14), WHOLE] | None = None
    """A fetch is complete with the day that lies this far ahead. By default 1, and for Open-Meteo 3."""
    read: SeriesOptions | None = None
    """Settles what the reply leaves open, as for an uploaded file."""

    @model_validator(mode="after")
    def _fits_its_service(self) -> Self:
        needed = {"open_meteo": ("latitude", "longitude"), "custom": ("address",)}.get(self.service, ("area",))
        for name in ("area", "latitude", "longitude", "address"):
            if name in needed and getattr(self, name) is None:
                refuse(name, f"is needed for {self.service}")
            if name not in (*needed, "address") and getattr(self, name) is not None:
                refuse(name, f"has no meaning for {self.service}")
        if self.service == "awattar" and self.zone not in AWATTAR_HOSTS:
            refuse("area", "must be AT or DE for aWATTar")
        if self.service == "entsoe" and not eic.is_valid(self.eic_code):
            refuse("area", f"must be a zone's EIC code with its check character, or one of {', '.join(ENTSOE_AREAS)}")
        if self.service in PRICE_SERVICES and (self.days_ahead or 0) > 1:
            refuse("days_ahead", "must be 0 or 1: the exchange has no prices beyond tomorrow")
        blanks = BLANKS if self.service == "custom" else ()
        if unknown := [name for name in BLANK.findall(self.address or "") if name not in blanks]:
            refuse("address", f"has {{{unknown[0][:20]}}}; only `custom` has blanks: {{from}}, {{to}} and {{token}}")
        return self

    @property
    def zone(self) -> str:
        area = self.area or ""
        return "DE-LU" if area.upper() == "DE" else area if area.startswith("IT-") else area.upper()

    @property
    def eic_code(self) -> str:
        return ENTSOE_AREAS.get(self.zone, self.zone)


def with_defaults(source: Source, timezone: str, today: date) -> Source:
    usual_time = MORNING
    if source.service in USUAL_TIMES:
        usual = datetime.combine(today, USUAL_TIMES[source.service], EXCHANGE_CLOCK)
        usual_time = f"{usual.astimezone(ZoneInfo(timezone)):%H:%M}"
    defaults = {"time_of_day": usual_time, "days_ahead": 3 if source.service == "open_meteo" else 1}
    return source.model_copy(update={name: value for name, value in defaults.items() if getattr(source, name) is None})


def base_address(source: Source, has_token: bool) -> str:
    return (
        source.address
        or {
            "entsoe": "https://web-api.tp.entsoe.eu/api",
            "energy_charts": "https://api.energy-charts.info/price",
            "awattar": f"https://{AWATTAR_HOSTS.get(source.zone)}/v1/marketdata",
            "open_meteo": f"https://{'customer-' * has_token}api.open-meteo.com/v1/forecast",
        }[source.service]
    )


def request(
    source: Source, token: str | None, quantity: Quantity, start: datetime, end: datetime
) -> tuple[str, dict[str, str]]:
    """The address and the headers that ask for the time between two of the market's midnights."""
    base = base_address(source, bool(token))
    if source.service == "custom":
        filled = {"from": str(start.date()), "to": str((end - ONE_DAY).date()), "token": quote(token or "", safe="")}
        headers = {"Authorization": f"Bearer {token}"} if token and "{token}" not in base else {}
        return BLANK.sub(lambda blank: filled[blank[1]], base), headers
    query = _query(source, token, quantity, start.astimezone(UTC), end.astimezone(UTC))
    return f"{base}{'&' if '?' in base else '?'}{urlencode(query)}", {}


def spellings(token: str | None) -> list[str]:
    """The forms in which a request holds its token."""
    return [token, quote(token, safe="")] if token else []


def reading_options(source: Source, quantity: Quantity) -> SeriesOptions:
    options = source.read or SeriesOptions()
    if source.service == "open_meteo" and options.column is None:
        return options.model_copy(update={"column": WEATHER[quantity]})
    return options


def _query(source: Source, token: str | None, quantity: Quantity, start: datetime, end: datetime) -> dict[str, object]:
    if source.service == "entsoe":
        return {
            "documentType": "A44",
            "contract_MarketAgreement.type": "A01",
            "in_Domain": source.eic_code,
            "out_Domain": source.eic_code,
            "periodStart": f"{start:%Y%m%d%H%M}",
            "periodEnd": f"{end:%Y%m%d%H%M}",
            "securityToken": token,
        }
    if source.service == "energy_charts":
        # Its end counts as asked for.
        last = end - timedelta(minutes=1)
        return {"bzn": source.zone, "start": f"{start:%Y-%m-%dT%H:%MZ}", "end": f"{last:%Y-%m-%dT%H:%MZ}"}
    if source.service == "awattar":
        return {"start": int(start.timestamp()) * 1000, "end": int(end.timestamp()) * 1000}
    # In UTC, since it keeps one offset through a clock change. An hour's radiation stands at the hour's end.
    return {
        "latitude": source.latitude,
        "longitude": source.longitude,
        "hourly": WEATHER[quantity],
        "timezone": "GMT",
        "start_date": start.date(),
        "end_date": (end + timedelta(hours=1)).date(),
        **({"apikey": token} if token else {}),
    }
