"""A month of quarter-hours for a whole community, read, stored and settled on Postgres. All meters are synthetic."""

import io
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import psycopg

import hubmarket
from app.accounts.caller import Caller
from app.accounts.keys import authenticate
from app.accounts.participants import create_first_operator
from app.billing import membership, meter_files, terms_setting
from app.billing.membership import ListUpload
from app.billing.meter_files import MeterFileOptions
from app.billing.terms_setting import NewTerms
from app.core.database import Database
from app.core.schema import migrate
from app.markets import markets
from app.markets.markets import NewMarket
from benchmarks.harness import in_child, print_machine, print_table, timed
from tests.support.servers import Deployment, Postgres

ZONE = "Europe/Vienna"
DAYS = 31
ROUNDS = 3
GRID = {"name": "grid", "kind": "grid", "carrier": "electricity", "import_price": 0.3, "export_price": 0.08}
CONFIG = {"pricing": "uniform", "exchange_kw": {"electricity": 50}, "connections": [GRID | {"import_kw": 50}]}
READINGS_TABLES = ("daily_readings", "meter_uploads")
SETTLEMENT_TABLES = ("settled_days", "member_days", "postings", "ledger_entries")


def member_list(members: int) -> bytes:
    rows = (f"home-{n},AT{n:031},{1 / members:.6f}" for n in range(members))
    return "\n".join(["name,metering_point,key", *rows]).encode()


def meter_file(members: int, layout: str) -> bytes:
    """Every meter has both registers, and every second home has solar."""
    starts = pd.date_range("2025-05-01", periods=96 * DAYS, freq="15min", tz=ZONE)
    random = np.random.default_rng(0)
    sun = np.maximum(np.sin((starts.hour.to_numpy() - 6) / 14 * np.pi), 0)[:, None] * (np.arange(members) % 2)
    net_kwh = random.gamma(2, 0.06, sun.shape) - sun * random.uniform(0, 1, sun.shape)
    stamps = starts.strftime("%Y-%m-%dT%H:%M%z").to_numpy()
    codes = [f"AT{n:031}" for n in range(members)]
    sides = {"taken (kWh)": net_kwh.clip(min=0), "given (kWh)": (-net_kwh).clip(min=0)}
    if layout == "columns":
        columns = {f"{code} {side}": kwh[:, n] for n, code in enumerate(codes) for side, kwh in sides.items()}
        frame = pd.DataFrame({"start": stamps, **columns})
    else:
        whose = {"metering_point": np.repeat(codes, len(stamps)), "start": np.tile(stamps, members)}
        frame = pd.DataFrame(whose | {side: kwh.T.ravel() for side, kwh in sides.items()})
    return str(frame.to_csv(index=False, float_format="%.3f")).encode()


def plain_seconds(url: str, path: Path, layout: str) -> float:
    """One row for each reading, by COPY into a table with no index."""

    def read_and_insert() -> None:
        keys = ["start"] if layout == "columns" else ["metering_point", "start"]
        rows = pd.read_csv(io.BytesIO(content)).melt(keys)
        with psycopg.connect(url) as connection:
            columns = "meter text, " * (layout != "columns") + "starts_at timestamptz, register text, kwh float8"
            connection.execute(f"CREATE TABLE plain ({columns})")
            with connection.cursor().copy("COPY plain FROM STDIN (FORMAT csv)") as copy:
                copy.write(rows.to_csv(index=False, header=False))

    content = path.read_bytes()
    return timed(read_and_insert).wall_seconds


def community(db: Database, members: int, rule: str) -> tuple[str, Caller, UUID]:
    """The operator's key, the operator, and its market."""
    migrate(db)
    wanted = NewMarket(
        name="Town", mechanism="community", currency="EUR", timezone=ZONE, slot_minutes=15, config=CONFIG
    )
    with db.transaction() as tx:
        first = create_first_operator(tx)
        assert first
        key = first.api_key
        operator = authenticate(tx, key)
        market_id = markets.create(tx, operator, wanted).id
        terms_setting.put(tx, operator, market_id, NewTerms(rule=rule))
    membership.upload_list(db, operator, market_id, member_list(members), ListUpload())
    return key, operator, market_id


def our_seconds(url: str, path: Path, members: int, rule: str) -> float:
    content = path.read_bytes()
    with closing(Database(url)) as db:
        _, operator, market_id = community(db, members, rule)
        run = timed(lambda: meter_files.upload(db, operator, market_id, content, MeterFileOptions()))
    assert run.value.new == members * 96 * DAYS and len(run.value.days) == DAYS and not run.value.warnings
    return run.wall_seconds


def megabytes_a_year(url: str, tables: tuple[str, ...], members: int) -> float:
    with psycopg.connect(url) as connection:
        sizes = connection.execute("SELECT pg_total_relation_size(name) FROM unnest(%s::text[]) name", [list(tables)])
        return float(sum(size for (size,) in sizes)) / 1e6 / members * 365 / DAYS


def measure_uploads(server: Any, folder: Path) -> None:
    rows = []
    for layout, rule, members in (
        ("columns", "pooled", 40),
        ("columns", "pooled", 400),
        ("columns", "optimal", 400),
        ("blocks", "pooled", 400),
    ):
        path = folder / "meters.csv"
        path.write_bytes(meter_file(members, layout))
        ours = []
        plain = []
        for _ in range(ROUNDS):
            url = server.url(server.new_database())
            ours.append(in_child(our_seconds, url, path, members, rule))
            plain.append(in_child(plain_seconds, url, path, layout)[0])
        seconds = min(one for one, _ in ours)
        timing = [f"{seconds:.2f} s", f"{min(plain):.2f} s", f"{seconds / min(plain):.2f}"]
        sizes = [f"{path.stat().st_size / 1e6:.0f} MB", f"{max(peak for _, peak in ours):.0f} MB"]
        rows.append([members, layout, rule, *timing, *sizes])
    print_table("A month", ["Members", "Layout", "Rule", "Ours", "Baseline", "Ratio", "File", "Peak memory"], rows)
    stored = [f"{megabytes_a_year(url, tables, members):.2f} MB" for tables in (READINGS_TABLES, SETTLEMENT_TABLES)]
    print_table("A meter's year, with indexes", ["Readings", "Settlement and ledger"], [stored])


@contextmanager
def serving(url: str, folder: Path) -> Iterator[hubmarket.Client]:
    with closing(Database(url)) as db:
        key, _, _ = community(db, 400, "pooled")
    with closing(Deployment(folder, database_url=url)) as site, hubmarket.Client(site.serve(), key) as operator:
        yield operator


def bid_milliseconds(url: str, folder: Path, content: bytes) -> list[str]:
    """The median and the longest wait for a bid's receipt: on the idle server, and while it takes the file."""
    with serving(url, folder) as operator, ThreadPoolExecutor(1) as pool:
        (market,) = operator.list_markets()
        home = operator.create_participant("bidder", "prosumer")
        operator.add_member(market.id, home.id)
        auction = operator.create_auction(market.id, delivery_date="2099-01-02", gate_closes_at="2099-01-01T00:00:00Z")
        bidder = operator.with_key(home.api_key)

        def wait_ms(number: int) -> float:
            time.sleep(0.1)
            load = {"name": "home", "kind": "load", "carrier": "electricity", "demand_kw": 1 + number / 1000}
            return 1000 * timed(lambda: bidder.put_bid(auction.id, {"devices": [load]})).wall_seconds

        idle = [wait_ms(number) for number in range(30)][1:]
        upload = pool.submit(operator.upload_meter_file, market.id, content)
        busy: list[float] = []
        while not upload.done():
            busy.append(wait_ms(len(busy)))
        upload.result()
    return [f"{figure(waits):.0f} ms" for waits in (idle, busy) for figure in (statistics.median, max)]


def main() -> None:
    print_machine()
    with closing(Postgres()) as server, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure_uploads(server, folder)
        content = meter_file(400, "columns")
        urls = {"Postgres": server.url(server.new_database()), "SQLite": f"sqlite:///{folder}/town.db"}
        rows = [[store, *bid_milliseconds(url, folder, content)] for store, url in urls.items()]
    print_table("A bid's wait", ["Store", "Idle, median", "Idle, longest", "Upload, median", "Upload, longest"], rows)


if __name__ == "__main__":
    main()
