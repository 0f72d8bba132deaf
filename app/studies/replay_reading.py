"""Reads a replay's member list, meter file and prices as a market would, but stores nothing."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from uuid import UUID, uuid4

from app.markets.tables import Market
from app.metering import assigning, matching
from app.metering.keys import Steps
from app.metering.matching import Directory
from app.metering.member_list import ListOptions, Problems, read_list, site_of
from app.metering.stored import Meters
from app.series.meters import read_meters
from app.series.options import SeriesOptions
from app.series.reader import FileSeries, read_series
from app.studies.replay_options import ReplayFiles, ReplayOptions
from solvers.errors import InvalidInput, Problem, invalid
from solvers.sites.models import Site

PRICE_OPTIONS = ("column", "unit", "date_order", "file_timezone")


@dataclass(frozen=True)
class Community:
    market: Market
    """It is in no database."""
    directory: Directory
    sites: dict[UUID, Site]
    """In the order of the members' names."""
    keys: dict[UUID, Steps]
    readings: dict[date, Meters]
    prices: FileSeries | None
    assumptions: list[str]


def read_files(files: ReplayFiles, options: ReplayOptions) -> Community:
    market = Market(id=uuid4(), timezone=options.timezone, slot_minutes=options.slot_minutes or 60)
    with _faults_in("the member list"):
        directory, sites, keys, notes = _members(market, files.members, options)
    with _faults_in("the meter file"):
        file = read_meters(files.meters, market.timezone, market.slot_minutes, directory.labels, options)
        if options.slot_minutes is None and file.step_seconds < 3_600:
            market.slot_minutes = 30 if file.step_seconds == 1_800 else 15
            file = read_meters(files.meters, market.timezone, market.slot_minutes, directory.labels, options)
        matched = matching.match(market, directory, file.registers, "electricity")
    readings: dict[date, Meters] = defaultdict(dict)
    for one in matched.registers:
        readings[one.day].setdefault((one.meter, one.carrier), {})[one.kind] = one.kwh
    prices = _prices(market, files.prices, options)
    notes += [*file.assumptions, *matched.warnings, *(prices.report.assumptions if prices else [])]
    return Community(market, directory, sites, keys, dict(readings), prices, notes)


@contextmanager
def _faults_in(file: str, renamed: tuple[str, ...] = ()) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        named = error.renamed({option: f"price_{option}" for option in renamed})
        problems = (Problem(one.field, f"{one.cause} (in {file})") for one in named.problems)
        raise InvalidInput(*problems, question=named.question) from None


def _members(
    market: Market, content: bytes, options: ReplayOptions
) -> tuple[Directory, dict[UUID, Site], dict[UUID, Steps], list[str]]:
    in_file, warnings = read_list(content, ListOptions(date_order=options.date_order))
    listed = {uuid4(): member for member in sorted(in_file, key=lambda member: member.name)}
    problems = Problems()
    lines = assigning.listed_tenures(market.id, listed, problems)
    tenures = [tenure for same in lines.values() for tenure, _ in same]
    days = {key: [(row.first_day, row.last_day) for row in member.rows] for key, member in listed.items()}
    keys = assigning.keys_after({}, listed, date.min, problems)
    assigning.check_key_sums(keys, days, listed, problems)
    sites = {key: site_of(member, {}, problems) for key, member in listed.items()}
    problems.refuse_any()
    spans = {key: (min(first for first, _ in own), max(last for _, last in own)) for key, own in days.items()}
    return Directory(tenures, {key: member.name for key, member in listed.items()}, spans, set()), sites, keys, warnings


def _prices(market: Market, content: bytes | None, options: ReplayOptions) -> FileSeries | None:
    if (content is None) == (options.import_price is None):
        raise invalid("prices", "give either a price file or one import price")
    if content is None:
        return None
    with _faults_in("the price file", PRICE_OPTIONS):
        reading = SeriesOptions(**{name: getattr(options, f"price_{name}") for name in PRICE_OPTIONS})
        prices = read_series(content, "price", market.timezone, market.slot_minutes, reading)
    if prices.currency not in (None, options.currency):
        raise invalid("currency", f"the price file is in {prices.currency}, and no currency is converted")
    return prices
