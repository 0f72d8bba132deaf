"""Commands that run the platform. They read HUBMARKET_DATABASE_URL and HUBMARKET_BROKER_URL."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hubmarket.cli.output import AsJson, fail, print_json, warn
from solvers.errors import invalid

if TYPE_CHECKING:
    from app.core.database import Database
    from app.core.settings import Settings

commands = typer.Typer()
PANEL = "Running the platform"
Host = Annotated[str, typer.Option(help="The address to listen on.")]


@contextmanager
def opened(migrating: bool = False, needs_broker: bool = False) -> Iterator[tuple["Database", "Settings"]]:
    from sqlalchemy.exc import DBAPIError

    from app.core import schema
    from app.core.database import Database
    from app.core.errors import Refusal
    from app.core.settings import read_settings

    settings = read_settings()
    if needs_broker and not settings.broker_url:
        raise invalid("HUBMARKET_BROKER_URL", "is not set; without a broker, `hubmarket serve` does this work itself")
    db = Database(settings.database_url, settings.pool_size)
    try:
        (schema.migrate if migrating else schema.require_current)(db)
        yield db, settings
    except Refusal as error:
        fail(2, error)
    except DBAPIError as error:
        fail(1, f"the database in HUBMARKET_DATABASE_URL cannot be used: {str(error.orig).splitlines()[0]}")
    finally:
        db.close()


@commands.command(rich_help_panel=PANEL)
def init(as_json: AsJson = False) -> None:
    """Create or migrate the database. The first time, make the operator and print its API key."""
    from app.accounts.participants import create_first_operator
    from app.operations.database_checks import encoding

    with opened(migrating=True) as (db, _), db.transaction() as tx:
        operator = create_first_operator(tx)
        if not db.is_sqlite and (found := encoding(tx)).level != "ok":
            warn([found.text])
    if as_json:
        print_json({"api_key": operator.api_key} if operator else {})
    elif operator:
        print(f"The database is ready. The operator's API key is shown only now:\n\n{operator.api_key}\n")
        print("To sign in to the console, first run `hubmarket password operator`.")
    else:
        print("The database is up to date. If the operator's key is lost, run `hubmarket key operator`.")


@commands.command(rich_help_panel=PANEL)
def migrate() -> None:
    """Create or migrate the database, and print no key: for jobs whose output goes to a log."""
    with opened(migrating=True):
        print("The database is up to date.")


@commands.command(rich_help_panel=PANEL)
def key(name: Annotated[str, typer.Argument(help="The participant.")], as_json: AsJson = False) -> None:
    """Issue a new API key straight from the database, when every key is lost."""
    from app.accounts.participants import rescue_key

    with opened() as (db, _), db.transaction() as tx:
        issued = rescue_key(tx, name)
    (print_json if as_json else print)(issued if as_json else issued.api_key)


@commands.command(rich_help_panel=PANEL)
def password(name: Annotated[str, typer.Argument(help="The participant.")]) -> None:
    """Set a participant's console password, and end its sessions. It is asked for, or read from a pipe."""
    from app.accounts.passwords import reset

    with opened() as (db, _):
        if sys.stdin.isatty():
            typed = typer.prompt("New password", hide_input=True, confirmation_prompt=True)
        else:
            typed = sys.stdin.readline().rstrip("\r\n")
        reset(db, name, typed)
    print("The password is set.")


@commands.command(rich_help_panel=PANEL)
def serve(
    host: Host = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    processes: Annotated[int, typer.Option(min=1, help="API processes.")] = 1,
) -> None:
    """Serve the API and the console. With no broker, also close and clear auctions."""
    import uvicorn

    from app.core.logs import configure_logging

    with opened():
        configure_logging()
    with _shared_metrics() if processes > 1 else nullcontext():
        uvicorn.run(
            "api.server:app_from_environment",
            factory=True,
            host=host,
            port=port,
            workers=processes,
            log_config=None,
            access_log=False,
            server_header=False,
        )


@contextmanager
def _shared_metrics() -> Iterator[None]:
    """Any process may answer a scrape, so all count in one folder."""
    with tempfile.TemporaryDirectory(prefix="hubmarket-metrics-", ignore_cleanup_errors=True) as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        yield


@commands.command(rich_help_panel=PANEL)
def worker(
    concurrency: Annotated[int, typer.Option(min=0, help="Auctions cleared at once.")] = 2,
    jobs: Annotated[int, typer.Option(min=0, help="Jobs, such as comparisons, run at once.")] = 1,
) -> None:
    """Run a Celery worker, which clears auctions and runs jobs."""
    from app.core.logs import configure_logging
    from workers.worker import run_worker

    with opened(needs_broker=True) as (db, settings):
        configure_logging()
        run_worker(db, settings, {"auction": concurrency, "job": jobs})


@commands.command(rich_help_panel=PANEL)
def scheduler() -> None:
    """Run Celery beat, which opens scheduled auctions, closes gates and queues clearings."""
    from app.core.logs import configure_logging
    from workers.scheduler import run_scheduler

    with opened(needs_broker=True) as (db, settings):
        configure_logging()
        run_scheduler(db, settings)


@commands.command(rich_help_panel=PANEL)
def health(part: Literal["worker", "scheduler"]) -> None:
    """Exit 0 if this host's worker or scheduler has left a recent heartbeat and no work is overdue; else 1."""
    from app.operations.heartbeats import alive_here
    from app.operations.overdue import overdue

    with opened() as (db, _), db.reading() as tx:
        if not alive_here(tx, part):
            fail(1, f"no {part} on this host has left a recent heartbeat")
        if late := [one.message for one in overdue(tx) if one.part == part]:
            fail(1, *late)


@commands.command(rich_help_panel=PANEL)
def demo(
    host: Host = "127.0.0.1",
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="8000, or any free port if that is taken.")] = None,
    days: Annotated[int, typer.Option(min=1, max=366, help="Days of history.")] = 14,
    exit_: Annotated[bool, typer.Option("--exit", help="Print a summary and stop, instead of serving on.")] = False,
) -> None:
    """Run a synthetic town's markets on a throwaway store, and keep serving them."""
    from hubmarket.demo import run_demo

    run_demo(host, port, days, keep_serving=not exit_)
