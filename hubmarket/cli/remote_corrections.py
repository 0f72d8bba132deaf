"""Commands that put a mistake right."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hubmarket.cli.output import AsJson, number, print_json, print_table, warn
from hubmarket.cli.postings import Preview, Price, given_options, print_posted, print_unsettled
from hubmarket.cli.remote import (
    PANEL,
    AuctionName,
    KeyFile,
    MarketName,
    auction_id,
    connected,
    id_among,
    market_id,
    read_object,
)
from hubmarket.cli.remote_auctions import auction
from solvers.errors import invalid

if TYPE_CHECKING:
    from hubmarket.client.models import CorrectionReceipt

commands = typer.Typer()
Reason = Annotated[str, typer.Option(help="The members concerned read this.")]
PRICE_FIELDS = {"prices", "tariff", "other_tariffs", "shared_price"}


@auction.command()
def reverse(
    name: AuctionName, reason: Reason, preview: Preview = False, key_file: KeyFile = None, as_json: AsJson = False
) -> None:
    """Take back all that a published auction posted. Then retry it with a mended config, or cancel it."""
    with connected(key_file) as client:
        _show(client.reverse_auction(auction_id(client, name), reason, preview=preview), preview, as_json)


@commands.command(rich_help_panel=PANEL)
def settle_again(
    market: MarketName,
    first_day: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD")],
    last_day: Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="Included.")],
    reason: Reason,
    more: Annotated[float | None, typer.Option(help="The imbalance price for taking more electricity.")] = None,
    less: Annotated[float | None, typer.Option(help="The one for taking less.")] = None,
    import_price: Price = None,
    export_price: Price = None,
    shared_price: Price = None,
    prices: Annotated[Path | None, typer.Option(help="The prices as a JSON file, as for other carriers.")] = None,
    preview: Preview = False,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Settle some days again at corrected prices. With none given, the market's present ones hold."""
    wanted: dict[str, Any] = read_object(prices) if prices else {}
    if unknown := wanted.keys() - PRICE_FIELDS:
        raise invalid(min(unknown), f"unknown field; the file may have {', '.join(sorted(PRICE_FIELDS))}")
    sides = given_options(more=more, less=less)
    tariff = given_options(import_price=import_price, export_price=export_price)
    wanted |= given_options(
        prices={"electricity": sides} if sides else None, tariff=tariff or None, shared_price=shared_price
    )
    with connected(key_file) as client:
        receipt = client.settle_again(market_id(client, market), first_day, last_day, reason, preview=preview, **wanted)
    _show(receipt, preview, as_json)


@commands.command(rich_help_panel=PANEL)
def adjust(
    market: MarketName,
    participant: Annotated[str, typer.Argument(help="The member's name or id.")],
    amount: Annotated[str, typer.Option(help="Such as 12.50. The member is paid a negative one.")],
    day: Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD", help="The day on whose statement it stands.")],
    reason: Reason,
    against: Literal["operator_surplus", "external"] = "operator_surplus",
    preview: Preview = False,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Post an amount to one member by hand. The same command twice posts it once."""
    with connected(key_file) as client:
        whose = id_among("participant", client.list_participants(), participant)
        receipt = client.post_adjustment(
            market_id(client, market), whose, amount, day, reason, against=against, preview=preview
        )
    _show(receipt, preview, as_json)


@commands.command(rich_help_panel=PANEL)
def corrections(market: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List the reversals, new settlements and adjustments that concern you."""
    with connected(key_file) as client:
        found = list(client.list_corrections(market_id(client, market)))
    if as_json:
        print_json(found)
        return
    rows = (
        [
            f"{one.made_at:%Y-%m-%d}",
            one.kind,
            one.first_day,
            one.last_day,
            one.reason,
            len(one.posted),
            sum(part.amount for part in one.posted),
        ]
        for one in found
    )
    print_table("Corrections", ["Made", "Kind", "From", "To", "Reason", "Members", "They pay"], rows, text_columns=5)


@commands.command(rich_help_panel=PANEL)
def unsettled(
    market: Annotated[str | None, typer.Argument(help="With a market, it is listed by day and member.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """List the energy that is metered and not settled, with the reasons."""
    with connected(key_file) as client:
        days = [] if market is None else list(client.list_unsettled_days(market_id(client, market)))
        totals = list(client.list_unsettled()) if market is None else []
    if as_json:
        print_json(days or totals)
    elif days:
        rows = (
            [one.day, one.name, one.carrier, one.reason, number(one.taken_kwh, 3), number(one.given_kwh, 3)]
            for one in days
        )
        print_table("Metered, and not settled", ["Day", "Member", "Carrier", "Why", "kWh taken", "kWh given"], rows, 4)
    elif totals:
        print_unsettled(totals)
    else:
        print("All metered energy is settled.")


def _show(receipt: "CorrectionReceipt", preview: bool, as_json: bool) -> None:
    if as_json:
        print_json(receipt)
        return
    if not receipt.posted:
        print("No member's bill changes.")
    print_posted(receipt.posted, stored=not preview)
    warn(receipt.warnings)
