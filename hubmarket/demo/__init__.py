"""A synthetic town whose markets are run through the real API, on a store that is thrown away afterwards."""

import logging
import signal
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path

import httpx

from api.server import create_app
from app.logs import configure_logging
from app.participants.participants import create_first_operator
from app.settings import Settings
from app.store.database import Database
from app.store.schema import migrate
from hubmarket.cli.output import number, print_table
from hubmarket.client import Client
from hubmarket.demo.serving import serving
from hubmarket.demo.town import run_town


def run_demo(host: str, port: int | None, keep_serving: bool) -> None:
    configure_logging(logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="hubmarket-demo-") as folder, suppress(KeyboardInterrupt):
        settings = Settings(database_url=f"sqlite:///{Path(folder, 'demo.db')}", broker_url=None)
        with closing(Database(settings.database_url)) as db:
            migrate(db)
            with db.transaction() as tx:
                operator = create_first_operator(tx)
            assert operator
            with serving(create_app(db, settings), host, port) as url:
                _show(url, operator.api_key)
                if keep_serving:
                    print(
                        f"API page:      {url}/docs\nOperator key:  {operator.api_key}\n\nCtrl+C stops it.", flush=True
                    )
                    threading.Event().wait()


def _show(url: str, api_key: str) -> None:
    # A transport of its own keeps any proxy out of the way, whatever address the demo listens on.
    with Client(url, api_key, transport=httpx.HTTPTransport()) as operator:
        rows = [
            [
                name,
                totals.auctions,
                totals.bids,
                number(totals.welfare),
                number(totals.par.before),
                number(totals.par.after),
                totals.paid_in,
                totals.operator_surplus,
            ]
            for name, totals in run_town(operator)
        ]
    columns = ["Market", "Auctions", "Bids", "Welfare, EUR", "PAR before", "PAR after", "Paid in, EUR", "Surplus, EUR"]
    print_table("A synthetic town", columns, rows)
