"""Commands for a bidder's own bid."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubmarket.cli.output import AsJson, fail, print_json
from hubmarket.cli.remote import PANEL, AuctionName, KeyFile, auction_id, connected, read_object

if TYPE_CHECKING:
    from hubmarket.client.models import Receipt

commands = typer.Typer()
bid = typer.Typer(no_args_is_help=True, help="Submit, show and withdraw your bid.")
commands.add_typer(bid, name="bid", rich_help_panel=PANEL)


@bid.command()
def submit(
    auction: AuctionName,
    file: Annotated[Path, typer.Argument(help="The bid as a JSON file, or - for standard input.")],
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Send a bid, in place of any earlier one, and print its receipt."""
    document = read_object(file)
    with connected(key_file) as client:
        (print_json if as_json else _print_receipt)(client.put_bid(auction_id(client, auction), document))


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
    if stored.excluded_because:
        print(f"The operator left it out: {stored.excluded_because}")
    print(json.dumps(stored.bid, indent=2))


@bid.command()
def withdraw(auction: AuctionName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Withdraw your bid before the gate."""
    with connected(key_file) as client:
        (print_json if as_json else _print_receipt)(client.withdraw_bid(auction_id(client, auction)))


def _print_receipt(receipt: "Receipt") -> None:
    content = f"SHA-256 {receipt.sha256}" if receipt.sha256 else "withdrawn"
    print(f"Version {receipt.version}, received {receipt.received_at:%Y-%m-%d %H:%M:%S %Z}: {content}")
