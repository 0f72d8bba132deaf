"""The bidder's agent as a command."""

import sys
from functools import partial
from typing import Annotated

import typer

from hubmarket.cli.remote import PANEL, KeyFile, auction_id, connected

commands = typer.Typer()


@commands.command(rich_help_panel=PANEL)
def agent(
    auction: Annotated[str | None, typer.Argument(help="An id, or MARKET/DAY. By default, every auction.")] = None,
    key_file: KeyFile = None,
) -> None:
    """Do a bidder's part of the computing in distributed auctions."""
    from hubmarket.agent import Agent, attend, attend_all

    say = partial(print, file=sys.stderr, flush=True)
    with connected(key_file) as client:
        if auction:
            attend(Agent(client, auction_id(client, auction)), say)
        else:
            attend_all(client, say)
