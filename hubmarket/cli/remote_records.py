"""Commands that read what came of a server's auctions."""

from typing import TYPE_CHECKING, Annotated

import typer

from hubmarket.cli.output import AsJson, number, print_json, print_table, progress_lines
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
)
from hubmarket.cli.result_tables import print_result
from solvers.errors import invalid

if TYPE_CHECKING:
    from hubmarket.client.models import Figures, MeteredDay, MeteredTotals

commands = typer.Typer()


@commands.command(rich_help_panel=PANEL)
def result(
    auction: AuctionName,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it is published.")] = False,
    timeout: Annotated[float | None, typer.Option(min=0, metavar="SECONDS", help="Wait at most this long.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
    revision: Annotated[int | None, typer.Option(min=1, help="A result that was reversed.")] = None,
) -> None:
    """Fetch an auction's result."""
    with connected(key_file) as client:
        wanted = auction_id(client, auction)
        if revision:
            (print_json if as_json else print_result)(client.get_result(wanted, revision))
            return
        if not wait and timeout is None:
            state = client.get_auction(wanted).state
            if state not in ("published", "failed", "cancelled"):
                raise invalid("auction", f"is {state}, and has no result yet; add --wait")
        (print_json if as_json else print_result)(client.wait_for_result(wanted, timeout, progress_lines()))


@commands.command(rich_help_panel=PANEL)
def ledger(
    market: MarketFilter = None,
    auction: Annotated[str | None, typer.Option(help="Only this auction: its id, or MARKET/DAY.")] = None,
    participant: Annotated[str | None, typer.Option(help="Only this participant: name or id.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """List your ledger entries; for an operator, everyone's. A positive amount is paid by the account."""
    with connected(key_file) as client:
        whose = None
        if participant is not None:
            me = client.get_me()
            whose = id_among("participant", client.list_participants() if me.role == "operator" else [me], participant)
        found = client.list_ledger(
            market_id=None if market is None else market_id(client, market),
            auction_id=None if auction is None else auction_id(client, auction),
            participant_id=whose,
        )
        entries = list(found)
        if as_json:
            print_json(entries)
            return
        # Someone who has left a market keeps its entries, but no longer sees its name.
        names = {one.id: one.name for one in client.list_markets()}
    rows = (
        [one.delivery_date, names.get(one.market_id, one.market_id), one.account, one.amount, one.currency]
        for one in entries
    )
    print_table("Ledger", ["Delivery", "Market", "Account", "Pays", "Currency"], rows, text_columns=3)


@commands.command(rich_help_panel=PANEL)
def dashboard(
    market: MarketName,
    first_day: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD")] = None,
    last_day: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="Included.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show a market's welfare, PAR and money, by delivery day and in total."""
    with connected(key_file) as client:
        found = client.get_dashboard(market_id(client, market), first_day, last_day)
    if as_json:
        print_json(found)
        return
    columns = ["Delivery", "Bids", "Welfare", "PAR before", "PAR after", "Paid in", "Paid out", "Surplus", "You pay"]
    rows = [*([one.delivery_date, *_cells(one)] for one in found.auctions), ["Total", *_cells(found.totals)]]
    if found.auctions or not found.metered:
        print_table(f"Published auctions, in {found.currency}", columns, rows)
    if found.metered:
        columns = ["Delivery", "Rule", "Gain", "kWh taken", "kWh shared", "Self-sufficiency", "Peak, kW", "PAR"]
        rows = [
            [one.delivery_date, one.rule + ", provisional" * one.provisional, *_metered_cells(one)]
            for one in found.metered.days
        ]
        print_table(
            "On the meters", columns, [*rows, ["Total", "", *_metered_cells(found.metered.totals)]], text_columns=2
        )
    if after := found.after_settlement:
        own = "" if after.own_payment is None else f" You pay {after.own_payment}."
        print(f"After settlement: external cost {after.external_cost}, surplus {after.operator_surplus}.{own}")


def _metered_cells(one: "MeteredDay | MeteredTotals") -> list[object]:
    covered = None if one.self_sufficiency is None else f"{one.self_sufficiency:.1%}"
    return [
        one.gain,
        number(one.taken_kwh, 1),
        number(one.shared_kwh, 1),
        covered,
        number(one.peak_kw.after, 1),
        number(one.par.after),
    ]


def _cells(one: "Figures") -> list[object]:
    money = [one.paid_in, one.paid_out, one.operator_surplus, one.own_payment]
    return [one.bids, number(one.welfare), number(one.par.before), number(one.par.after), *money]
