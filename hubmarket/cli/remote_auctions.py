"""Commands that run a server's auctions."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from hubmarket.cli.output import AsJson, print_json, print_table, warn
from hubmarket.cli.remote import (
    PANEL,
    AuctionName,
    KeyFile,
    MarketFilter,
    MarketName,
    auction_id,
    connected,
    id_among,
    market_id,
    read_object,
)
from solvers.errors import invalid

if TYPE_CHECKING:
    from hubmarket.client.models import Auction

commands = typer.Typer()
auction = typer.Typer(no_args_is_help=True, help="Open, list, close, mend, reverse and cancel auctions.")
commands.add_typer(auction, name="auction", rich_help_panel=PANEL)
Config = Annotated[Path | None, typer.Option(help="A JSON file whose fields replace those of the config.")]


@auction.command("open")
def open_auction(
    market: MarketName,
    day: Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD", help="The delivery day.")],
    gate: Annotated[str, typer.Option(metavar="TIME", help="When bidding ends, as in 2025-01-14T12:00:00+01:00.")],
    config: Config = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Open an auction for bids."""
    changes = read_object(config) if config else None
    with connected(key_file) as client:
        made = client.create_auction(market_id(client, market), delivery_date=day, gate_closes_at=gate, config=changes)
    _show(made, as_json)


@auction.command("list")
def list_auctions(
    market: MarketFilter = None,
    state: Literal["open", "closed", "clearing", "published", "failed", "cancelled"] | None = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only this many.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """List your auctions, the latest delivery first."""
    with connected(key_file) as client:
        if market is None:
            found = client.list_auctions(state)
        else:
            found = client.list_market_auctions(market_id(client, market), state)
        (print_json if as_json else _print_auctions)(list(islice(found, limit)))


@auction.command()
def show(name: AuctionName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Show an auction's state. The JSON has its horizon and config too."""
    with connected(key_file) as client:
        _show(client.get_auction(auction_id(client, name)), as_json)


@auction.command()
def close(name: AuctionName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Close the gate now, and queue the clearing."""
    with connected(key_file) as client:
        _show(client.close_auction(auction_id(client, name)), as_json)


@auction.command()
def exclude(
    name: AuctionName,
    participant: Annotated[str, typer.Argument(help="A name or id.")],
    reason: Annotated[str, typer.Option(help="The bidder reads this.")],
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Leave a bid out of a failed auction's next run."""
    with connected(key_file) as client:
        bidder = id_among("participant", client.list_participants(), participant)
        _show(client.exclude_bid(auction_id(client, name), bidder, reason), as_json)


@auction.command()
def retry(name: AuctionName, config: Config = None, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Run a failed auction again, with a mended config if you give one."""
    with connected(key_file) as client:
        found = client.get_auction(auction_id(client, name))
        # An open auction would take the config, and then refuse the retry.
        if config and found.state == "failed":
            warn(client.change_auction(found.id, config=read_object(config)).doubts)
        elif config:
            raise invalid("auction", f"is {found.state}; only a failed one can be run again")
        _show(client.retry_auction(found.id), as_json)


@auction.command()
def cancel(
    name: AuctionName,
    reason: Annotated[str | None, typer.Option(help="Every member reads this.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """End an auction that is not published. It bills nothing."""
    with connected(key_file) as client:
        _show(client.cancel_auction(auction_id(client, name), reason), as_json)


def _show(found: "Auction", as_json: bool) -> None:
    if as_json:
        print_json(found)
    else:
        _print_auctions([found])


def _print_auctions(auctions: Sequence["Auction"]) -> None:
    rows = (
        [
            one.market_name,
            one.delivery_date,
            one.state,
            f"{one.gate_closes_at.astimezone(ZoneInfo(one.timezone)):%Y-%m-%d %H:%M %Z}",
            one.id,
        ]
        for one in auctions
    )
    print_table("Auctions", ["Market", "Delivery", "State", "Gate", "Id"], rows, text_columns=5)
    for one in auctions:
        if one.reason:
            print(f"{one.market_name}/{one.delivery_date}, {one.state}: {one.reason}")
        for warning in one.warnings:
            print(f"{one.market_name}/{one.delivery_date}, warning: {warning}")
