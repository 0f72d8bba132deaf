"""A synthetic town whose markets are run through the real API, on a store that is thrown away afterwards."""

import logging
import secrets
import signal
import tempfile
import time
from contextlib import closing, suppress
from datetime import timedelta
from pathlib import Path

import httpx

from api.server import create_app
from app.accounts import passwords
from app.accounts.participants import create_first_operator
from app.core.database import Database
from app.core.logs import configure_logging
from app.core.schema import migrate
from app.core.settings import Settings
from hubmarket.cli.output import number, print_table
from hubmarket.client import Client
from hubmarket.demo.serving import serving
from hubmarket.demo.town import HOME, HUB, ReplayClock, Town
from workers.sweeper import leave_heartbeat


def run_demo(host: str, port: int | None, days: int, keep_serving: bool) -> None:
    configure_logging(logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    clock = ReplayClock(timedelta(days=days + 2))
    password = secrets.token_hex(7)
    with tempfile.TemporaryDirectory(prefix="hubmarket-demo-") as folder, suppress(KeyboardInterrupt):
        settings = Settings(database_url=f"sqlite:///{Path(folder, 'demo.db')}", broker_url=None)
        with closing(Database(settings.database_url, clock=clock)) as db:
            api_key = _first_key(db)
            # A transport of its own keeps any proxy out of the way, whatever address the demo listens on.
            with (
                serving(create_app(db, settings), host, port) as url,
                Client(url, api_key, transport=httpx.HTTPTransport()) as operator,
            ):
                town = Town(operator, clock, days)
                town.found(lambda name: passwords.reset(db, name, password))
                town.replay()
                town.open_next_day()
                # The last heartbeats were left in the replayed past.
                for part in ("scheduler", "worker"):
                    leave_heartbeat(db, part)
                _summarise(operator, days)
                if keep_serving:
                    print(f"Console:       {url}\nSign in as:    operator, {HOME} or {HUB}\nPassword:      {password}")
                    print(f"API page:      {url}/docs\nOperator key:  {api_key}\n\nCtrl+C stops it.", flush=True)
                    # On Windows, Ctrl+C does not end a wait for a lock.
                    while True:
                        time.sleep(60)


def _first_key(db: Database) -> str:
    migrate(db)
    with db.transaction() as tx:
        operator = create_first_operator(tx)
    assert operator, "the store is new"
    return operator.api_key


def _summarise(operator: Client, days: int) -> None:
    rows = []
    for market in operator.list_markets():
        totals = operator.get_dashboard(market.id).totals
        figures = map(number, (totals.welfare, totals.par.before, totals.par.after))
        rows.append([market.name, totals.auctions, totals.bids, *figures, totals.paid_in, totals.operator_surplus])
    columns = ["Market", "Auctions", "Bids", "Welfare, EUR", "PAR before", "PAR after", "Paid in, EUR", "Surplus, EUR"]
    print_table(f"A synthetic town, over {days} days", columns, rows)
