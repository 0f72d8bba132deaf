"""The command line. Commands import what they need when they run, so that each starts quickly."""

import gc
from importlib.metadata import version
from typing import Annotated

import typer

from hubmarket.cli import (
    agent,
    audit,
    cases,
    doctor,
    files,
    remote_auctions,
    remote_bids,
    remote_community,
    remote_corrections,
    remote_feeds,
    remote_invoices,
    remote_markets,
    remote_metering,
    remote_notices,
    remote_payments,
    remote_plans,
    remote_records,
    remote_sites,
    remote_sources,
    replay,
    service,
)
from hubmarket.cli.output import exit_codes
from hubmarket.neighbours import put_own_packages_first

cli = typer.Typer(
    help="Local day-ahead markets for electricity, heat and cooling.",
    epilog="Exit status: 0 on success, 2 for bad or refused input, 3 for a market that cannot clear, 1 for the rest.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (
    cases,
    replay,
    files,
    remote_markets,
    remote_auctions,
    remote_bids,
    remote_sites,
    remote_plans,
    remote_feeds,
    remote_sources,
    remote_community,
    remote_metering,
    remote_corrections,
    remote_invoices,
    remote_payments,
    remote_records,
    remote_notices,
    agent,
    service,
    doctor,
    audit,
):
    cli.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("hubmarket"))
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # At Python's usual 700, a third of a server's start goes into collecting among the objects that imports make.
    gc.set_threshold(10_000)
    put_own_packages_first()
    with exit_codes():
        cli(prog_name="hubmarket")
