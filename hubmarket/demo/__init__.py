"""A synthetic town whose markets are run through the real API, on a store that is thrown away afterwards."""

import logging
import secrets
import signal
import sys
import tempfile
import time
from collections.abc import Callable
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
from hubmarket.demo.clock import ReplayClock
from hubmarket.demo.cooperative import HOME, Cooperative
from hubmarket.demo.serving import serving
from hubmarket.demo.town import HUB, Town
from solvers.registry import mechanism_named
from workers.sweeper import leave_heartbeat

LOGINS = f"operator (the treasurer), {HOME} (a household with a battery) or {HUB} (a hub operator)"
LEAD_DAYS = 70
"""Room before the markets' history for the cooperative's invoiced month."""


def run_demo(host: str, port: int | None, days: int, keep_serving: bool) -> None:
    configure_logging(logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    clock = ReplayClock(timedelta(days=days + LEAD_DAYS))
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
                _live_through(operator, clock, days, lambda name: passwords.reset(db, name, password))
                # The last heartbeats were left in the replayed past.
                for part in ("scheduler", "worker"):
                    leave_heartbeat(db, part)
                _summarise(operator, days)
                if keep_serving:
                    print(f"Console:       {url}\nSign in as:    {LOGINS}\nPassword:      {password}")
                    print(f"API page:      {url}/docs\nOperator key:  {api_key}\n\nCtrl+C stops it.", flush=True)
                    # On Windows, Ctrl+C does not end a wait for a lock.
                    while True:
                        time.sleep(60)


def _live_through(operator: Client, clock: ReplayClock, days: int, give_password: Callable[[str], None]) -> None:
    town = Town(operator, clock, days)
    cooperative = Cooperative(operator, clock, month_before=town.days[0] - timedelta(days=3))
    cooperative.found()
    town.found()
    for name in ("operator", HOME, HUB):
        give_password(name)
    print("Settling and invoicing a month", file=sys.stderr, flush=True)
    cooperative.close_a_month()
    for day in town.days:
        town.clear(day)
    cooperative.catch_up()
    town.open_next_day()


def _first_key(db: Database) -> str:
    migrate(db)
    with db.transaction() as tx:
        operator = create_first_operator(tx)
    assert operator, "the store is new"
    return operator.api_key


def _summarise(operator: Client, days: int) -> None:
    rows = []
    for market in operator.list_markets():
        dashboard = operator.get_dashboard(market.id)
        totals = dashboard.totals
        saved = dashboard.metered and dashboard.metered.totals.gain
        figures = map(number, (totals.welfare, totals.par.before, totals.par.after))
        rows.append([market.name, mechanism_named(market.mechanism).title, totals.auctions, saved, *figures])
    rows.sort(key=lambda row: row[3] is None)
    columns = ["Market", "Kind", "Auctions", "Members saved, EUR", "Welfare, EUR", "PAR before", "PAR after"]
    print_table(f"A synthetic town, with {days} days of auctions", columns, rows, text_columns=2)
