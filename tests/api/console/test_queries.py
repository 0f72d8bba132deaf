"""No page of the console asks the database more often because there are more members, days or bids in it."""

import shutil
from contextlib import closing

import pytest

from app.core.database import Database
from app.core.settings import Settings
from benchmarks.console import measure
from benchmarks.console_data import NOW, Size, fill


@pytest.mark.slow
def test_queries_do_not_grow_with_the_data(sqlite_template, tmp_path, quick_hashes):
    counts = []
    for size in (Size(participants=2, days=2, markets=1), Size(participants=7, days=6, markets=3)):
        url = f"sqlite:///{shutil.copy(sqlite_template, tmp_path / f'{size.days}.db')}"
        with closing(Database(url, clock=lambda: NOW)) as db:
            loads = measure(db, Settings(database_url=url, broker_url=None), fill(db, size), repeats=1)
        counts.append({page: load.queries for page, load in loads.items()})
    # This page sums up each of the first ten markets.
    overviews = [count.pop(("operator", "Overview")) for count in counts]
    assert overviews[1] - overviews[0] <= 2 * 12
    assert counts[0] == counts[1]
    assert min(counts[0].values()) > 1
