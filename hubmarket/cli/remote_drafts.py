"""Commands that make a bid from a bidder's file."""

import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubmarket.cli.output import print_json
from hubmarket.cli.remote import KeyFile, auction_id, connected, market_id
from hubmarket.cli.uploading import File, Reading, query_options
from hubmarket.offline import read_file

if TYPE_CHECKING:
    from uuid import UUID

    from hubmarket.client import Client
    from hubmarket.client.feeds import Draft

draft = typer.Typer(no_args_is_help=True, help="Make a bid from a file, to review before you submit it.")

Target = Annotated[
    str, typer.Argument(metavar="FOR", help="An auction (its id, or MARKET/DAY), or a market for a 24-hour bid.")
]


@draft.command()
def load(
    target: Target,
    file: File,
    flexibility: Annotated[float, typer.Option(help="The share of the load that can give way: 0.2 for a fifth.")],
    value: Annotated[float, typer.Option(help="What a kWh is worth to you.")],
    carrier: str = "electricity",
    days: Annotated[int | None, typer.Option(help="The most days to average.")] = None,
    read: Reading = None,
    key_file: KeyFile = None,
) -> None:
    """Print a bid made from a load history. How it was made goes to standard error."""
    content = read_file(file)
    terms = query_options(read, flexibility=flexibility, value=value, carrier=carrier, days=days)
    with connected(key_file) as client:
        ask, where = _either(client, target, client.draft_from_load, client.draft_day_from_load)
        made = ask(where, content, **terms)
    _print_draft(made, made.report["sentences"])


@draft.command()
def orders(target: Target, file: File, read: Reading = None, key_file: KeyFile = None) -> None:
    """Print a bid made from a table of orders. How it was read goes to standard error."""
    content = read_file(file)
    options = query_options(read)
    with connected(key_file) as client:
        ask, where = _either(client, target, client.draft_from_orders, client.draft_day_from_orders)
        _print_draft(ask(where, content, **options), [])


def _either(
    client: "Client", target: str, for_auction: Callable[..., Any], for_market: Callable[..., Any]
) -> tuple[Callable[..., Any], "UUID"]:
    could_be_auction = re.fullmatch(r".+/\d{4}-\d\d-\d\d|[0-9a-fA-F-]{36}", target)
    if could_be_auction and all(str(one.id) != target.lower() for one in client.list_markets()):
        return for_auction, auction_id(client, target)
    return for_market, market_id(client, target)


def _print_draft(made: "Draft", report: list[str]) -> None:
    print(*report, *made.method, *(f"Warning: {one}" for one in made.warnings), sep="\n", file=sys.stderr)
    print_json(made.bid)
