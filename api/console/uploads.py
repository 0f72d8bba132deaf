"""What the uploads of feeds and of meter readings share: the file between preview and confirmation, and its charts."""

import hashlib
import zlib
from base64 import b64decode, b64encode
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from api.body_limit import LARGEST_BODY_BYTES
from api.console.forms import Form
from api.console.visits import Visit
from app.markets import reading_choices
from app.markets.markets import MarketView, plain_day
from app.series.options import SeriesOptions
from app.series.reader import FileSeries
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.explain.charts import Axis, Chart, Trace
from solvers.fields import Model

LONGEST_KEPT = LARGEST_BODY_BYTES - 2**16
CHARTED_DAYS = 7


@dataclass
class Pending:
    """The file travels back in the form, so nothing is kept and any server process can take the next step."""

    content: bytes = b""
    seal: str = ""
    """Of the file and the options that were previewed."""
    is_read_as_before: bool = False

    def take(self, form: Form, largest_bytes: int = LARGEST_BODY_BYTES) -> bytes:
        kept = form.text("kept_file")
        self.content = _unpacked(kept, largest_bytes) if kept and not form.files.get("file") else form.file("file")
        return self.content

    def recall(self, visit: Visit, market_id: UUID, source: str) -> None:
        """Fills in the choices for the source's last file, if this one is new, is like it, and comes with none."""
        form = visit.form
        if form.files.get("file") and not reading_options(form):
            earlier = reading_choices.recall(visit.db, visit.caller, market_id, source, self.content)
            form.values |= {
                name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in earlier.items()
            }
            self.is_read_as_before = bool(earlier)

    def remember(self, visit: Visit, market_id: UUID, source: str, options: SeriesOptions) -> None:
        reading_choices.remember(visit.db, visit.caller, market_id, source, self.content, options)

    def confirmed(self, form: Form, *terms: Model | str) -> bool:
        """Only what was previewed can be confirmed. After any change, the same button previews again."""
        described = canonical([term if isinstance(term, str) else term.document() for term in terms])
        self.seal = hashlib.sha256(described.encode() + self.content).hexdigest()
        return form.text("confirm") == self.seal

    def packed(self) -> str:
        """Empty where there is no file, or it would not fit into the next request."""
        text = b64encode(zlib.compress(self.content, 3)).decode() if self.content else ""
        return text if len(text) <= LONGEST_KEPT else ""


def _unpacked(kept: str, largest_bytes: int) -> bytes:
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(b64decode(kept), largest_bytes)
    except (ValueError, zlib.error):
        content = b""
    if not unpacker.eof:
        raise invalid("file", "did not come back whole; choose it again")
    return content


def reading_options(form: Form) -> dict[str, Any]:
    options: dict[str, Any] = {name: form.text(name) for name in SeriesOptions.model_fields if form.text(name)}
    for name in options.keys() & {"step_minutes", "year", "calorific_value"}:
        options[name] = form.number(name)
    return options


def charts_of(series: FileSeries, market: MarketView, name: str, unit: str, daily_sum: bool = False) -> list[Chart]:
    """The file's last days slot by slot, and a longer file day by day as well."""
    zone = ZoneInfo(market.timezone)
    step = timedelta(minutes=market.slot_minutes)
    end = max(series.values) + step
    slots = min(end - min(series.values), timedelta(days=CHARTED_DAYS)) // step
    start = end - slots * step
    horizon = plain_day(market.slot_minutes).model_copy(update={"start": start.astimezone(zone), "slots": slots})
    axis = Axis("", unit, from_zero=unit != "°C")
    whole = start <= min(series.values)
    title = "The file's values" if whole else f"The file's last {CHARTED_DAYS} days"
    charts = [Chart(title, horizon, axis, [Trace(name, series.on(horizon), colour="main")])]
    if not whole:
        days: dict[date, list[float]] = defaultdict(list)
        for moment, value in series.values.items():
            days[moment.astimezone(zone).date()].append(value)
        figures = [sum(values) if daily_sum else fmean(values) for values in days.values()]
        trace = Trace(name, figures, list(days), "bar", "main")
        charts.append(Chart(f"Each day's {'total' if daily_sum else 'mean'}", Axis("Day", kind="date"), axis, [trace]))
    return charts
