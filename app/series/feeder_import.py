"""One way in for the command line and the API."""

from app.series.feeder import Feeder, FeederTerms
from app.series.feeder_files import feeder_from_tables
from app.series.feeder_pandapower import feeder_from_pandapower
from app.series.numbers import DecimalMark
from solvers.errors import invalid


def import_feeder(file: bytes, loads: bytes | None, terms: FeederTerms, decimal: DecimalMark | None = None) -> Feeder:
    """`file` is a table of lines where there are `loads`, and a pandapower network where there are none."""
    if loads is not None:
        return feeder_from_tables(file, loads, terms, decimal)
    if b"{" not in file[:100]:
        raise invalid("loads", "is required beside a table of lines")
    return feeder_from_pandapower(file, terms)
