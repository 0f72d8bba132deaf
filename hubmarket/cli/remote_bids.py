"""Commands for a bidder's own bid."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubmarket.cli.output import AsJson, fail, print_json
from hubmarket.cli.remote import PANEL, AuctionName, KeyFile, MarketName, auction_id, connected, market_id, read_object
from hubmarket.cli.remote_drafts import draft
from solvers.errors import printable

if TYPE_CHECKING:
    from hubmarket.client.models import AcceptedBid, Receipt

commands = typer.Typer()
bid = typer.Typer(no_args_is_help=True, help="Submit, show and withdraw your bid.")
commands.add_typer(bid, name="bid", rich_help_panel=PANEL)
standing = typer.Typer(no_args_is_help=True, help="Submit, show and withdraw your standing bid.")
commands.add_typer(standing, name="standing", rich_help_panel=PANEL)
commands.add_typer(draft, name="draft", rich_help_panel=PANEL)
BidFile = Annotated[Path, typer.Argument(help="The bid as a JSON file, or - for standard input.")]


@bid.command()
def submit(
    auction: AuctionName,
    file: BidFile,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Send a bid, in place of any earlier one, and print its receipt."""
    document = read_object(file)
    with connected(key_file) as client:
        (print_json if as_json else _print_accepted)(client.put_bid(auction_id(client, auction), document))


@bid.command()
def show(
    auction: AuctionName,
    sha256: Annotated[str | None, typer.Option(help="Fail unless the bid has this hash, from your receipt.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show the bid that the server holds, after checking its hash."""
    with connected(key_file) as client:
        stored = client.get_bid(auction_id(client, auction))
    if not stored.matches(stored.bid) or (sha256 is not None and sha256.lower() != stored.sha256):
        fail(1, f"the stored bid, version {stored.version}, does not have the receipt's hash")
    if as_json:
        print_json(stored)
        return
    _print_receipt(stored)
    _print_changes(stored.terms_changed)
    if stored.excluded_because:
        print(f"The operator left it out: {stored.excluded_because}")
    print(json.dumps(stored.bid, indent=2))


@bid.command()
def withdraw(auction: AuctionName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Withdraw your bid before the gate."""
    with connected(key_file) as client:
        (print_json if as_json else _print_receipt)(client.withdraw_bid(auction_id(client, auction)))


@standing.command("submit")
def submit_standing(market: MarketName, file: BidFile, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Send a bid for a 24-hour day, which enters every auction of the market."""
    document = read_object(file)
    with connected(key_file) as client:
        (print_json if as_json else _print_accepted)(client.put_standing_bid(market_id(client, market), document))


@standing.command("show")
def show_standing(market: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Show your standing bid, and the auctions that it could not enter."""
    with connected(key_file) as client:
        stored = client.get_standing_bid(market_id(client, market))
    if as_json:
        print_json(stored)
        return
    _print_receipt(stored)
    _print_changes(stored.terms_changed)
    if stored.unsealed_at:
        print(f"It has been cleared, so the operator can read it since {stored.unsealed_at:%Y-%m-%d %H:%M %Z}.")
    for out in stored.left_out:
        print(f"Left out of {out.delivery_date}: {out.problem}")
    print(json.dumps(stored.bid, indent=2))


@standing.command("withdraw")
def withdraw_standing(market: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Withdraw your standing bid, from the open auctions too."""
    with connected(key_file) as client:
        (print_json if as_json else _print_receipt)(client.withdraw_standing_bid(market_id(client, market)))


def _print_changes(changes: list[str]) -> None:
    for change in changes:
        print(f"Changed since: {printable(change, 2_000)}")


def _print_accepted(accepted: "AcceptedBid") -> None:
    _print_receipt(accepted)
    for warning in accepted.warnings:
        print(f"Warning: {warning}")


def _print_receipt(receipt: "Receipt") -> None:
    content = f"SHA-256 {receipt.sha256}" if receipt.sha256 else "withdrawn"
    print(f"Version {receipt.version}, received {receipt.received_at:%Y-%m-%d %H:%M:%S %Z}: {content}")
