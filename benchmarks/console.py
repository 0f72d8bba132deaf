"""Each console page's time and queries with 1,000 participants and a year of auctions, beside a small database."""

import argparse
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from fastapi.testclient import TestClient
from sqlalchemy import event

from api.credentials import SESSION_COOKIE
from api.server import create_app
from app.core.database import Database
from app.core.schema import migrate
from app.core.settings import Settings
from benchmarks.console_data import NOW, Filled, Size, fill
from benchmarks.harness import print_machine, print_table, timed

SMALL, LARGE = Size(participants=10, days=7, markets=1), Size(participants=1_000, days=365, markets=10)


@dataclass(frozen=True)
class Load:
    cpu_ms: float
    queries: int
    kilobytes: float


def pages(site: Filled) -> list[tuple[str, str, str]]:
    """Triples of reader, title and path."""
    market, coming, done = f"/markets/{site.market}", f"/auctions/{site.open}", f"/auctions/{site.published}"
    year = f"from={site.first_day}&to={site.last_day}"
    both = {
        "Overview": "/",
        "Markets": "/markets",
        "A market's auctions": market,
        "Open auction": coming,
        "Published auction": done,
        "Result": f"{done}/result",
        "Results over time": f"{market}/trends",
        "Ledger": "/ledger",
    }
    operators = {
        "Ledger of one market": f"/ledger?market={site.market}",
        "Ledger of the first day": f"/ledger?to={site.first_day}",
        "Ledger's corrections": "/ledger?kind=correction",
        "Ledger of 90 early auctions": f"/ledger?kind=clearing&to={site.first_day + timedelta(89)}",
        "All auctions": "/auctions",
        "Who has not bid": f"{coming}?show=missing",
        "An auction's config": f"{coming}/config",
        "Members": f"{market}/members",
        "Feeds": f"{market}/feeds",
        "Meters": f"{market}/meters",
        "Settings": f"{market}/settings",
        "Participants": "/participants",
        "Audit log": "/audit",
    }
    members = {
        "Bid": f"{coming}/bid",
        "Standing bid": f"{market}/standing-bid",
        "Statement of a month": f"/statements?from={site.last_day.replace(day=1)}&to={site.last_day}",
        "Statement of every day": f"/statements?{year}",
        "Account": "/account",
    }
    readers = {"operator": both | operators, "member": both | members}
    return [(reader, title, path) for reader, own in readers.items() for title, path in own.items()]


def measure(db: Database, settings: Settings, site: Filled, repeats: int) -> dict[tuple[str, str], Load]:
    http, queries, loads = TestClient(create_app(db, settings), follow_redirects=False), [], {}
    event.listen(db.engine, "before_cursor_execute", lambda *_: queries.append(1))
    for reader, title, path in pages(site):
        http.cookies.set(SESSION_COOKIE, site.tokens[reader])
        seconds = []
        for _ in range(repeats):
            queries.clear()
            began = time.process_time()
            answer = http.get(path).raise_for_status()
            seconds.append(time.process_time() - began)
        loads[reader, title] = Load(1000 * median(seconds), len(queries), len(answer.content) / 1000)
    return loads


def _run(folder: Path, name: str, size: Size) -> dict[tuple[str, str], Load]:
    url, note = f"sqlite:///{folder / name}.db", folder / f"{name}.json"
    with closing(Database(url, clock=lambda: NOW)) as db:
        if not note.exists():
            migrate(db)
            filled = timed(lambda: fill(db, size))
            note.write_text(filled.value.model_dump_json())
            print(f"{size}: filled in {filled.cpu_seconds:.0f} s", flush=True)
        site = Filled.model_validate_json(note.read_text())
        return measure(db, Settings(database_url=url, broker_url=None), site, repeats=5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder in which the databases are kept for the next run")
    kept = parser.parse_args().keep
    print_machine()
    with TemporaryDirectory() as scratch:
        folder = kept or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        small, large = _run(folder, "small", SMALL), _run(folder, "large", LARGE)
    rows = [
        (
            title,
            reader,
            f"{few.cpu_ms:.0f} ms",
            f"{many.cpu_ms:.0f} ms",
            f"{many.cpu_ms / few.cpu_ms:.1f}",
            f"{few.queries}, {many.queries}",
            f"{many.kilobytes:.0f} kB",
        )
        for ((reader, title), few), many in zip(small.items(), large.values(), strict=True)
    ]
    print_table("Median of 5 loads", ("Page", "Reader", "Small", "Large", "Ratio", "Queries", "Large page"), rows)


if __name__ == "__main__":
    main()
