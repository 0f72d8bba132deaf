"""Commands for what comes after delivery."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hubmarket.cli.output import AsJson, number, print_json, print_table, save, warn
from hubmarket.cli.postings import CountedBy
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
    participant_id,
    read_object,
)
from hubmarket.cli.uploading import AllowDuplicate, Blank, CalorificValue, RunningTotal, joined
from hubmarket.offline import read_file
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from hubmarket.client.metering import MeterReceipt, Statement, StatementLine, Unsettled

commands = typer.Typer()
FORMATS = ("html", "csv", "xlsx")
OPEN_MATTERS = "Where the file leaves it open, as for `hubmarket series`"
FileOption = Annotated[str | None, typer.Option(rich_help_panel=OPEN_MATTERS)]


@commands.command(rich_help_panel=PANEL)
def imbalance_prices(
    market: MarketName,
    file: Annotated[
        Path | None, typer.Argument(help='JSON, as in {"prices": {"electricity": {"more": 0.4, "less": 0.1}}}.')
    ] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show a market's imbalance prices, or set them from a file."""
    document = None if file is None else read_object(file)
    with connected(key_file) as client:
        wanted = market_id(client, market)
        if document is None:
            found = client.get_imbalance_prices(wanted)
        else:
            found = client.put_imbalance_prices(wanted, document.get("prices", document))
    if as_json:
        print_json(found)
        return
    rows = ([carrier, prices["more"], prices["less"]] for carrier, prices in found.prices.items())
    print_table(f"Imbalance prices per kWh, version {found.version}", ["Carrier", "Taking more", "Taking less"], rows)
    warn(found.warnings)


@commands.command(rich_help_panel=PANEL)
def meter(
    market: MarketName,
    participant: Annotated[str, typer.Argument(help="The member's name or id.")],
    file: Annotated[Path, typer.Argument(help="A CSV or Excel file of readings.")],
    carrier: Literal["electricity", "heat", "cooling", "gas"] = "electricity",
    kind: Annotated[
        Literal["taken", "given", "net", "baseline"],
        typer.Option(help="What the file counts; net is taken less given."),
    ] = "taken",
    preview: Annotated[bool, typer.Option("--preview", help="Show what would be posted, and store nothing.")] = False,
    column: Annotated[list[str] | None, typer.Option(rich_help_panel=OPEN_MATTERS)] = None,
    rows: FileOption = None,
    unit: FileOption = None,
    date_order: FileOption = None,
    stamps: FileOption = None,
    file_timezone: FileOption = None,
    step_minutes: FileOption = None,
    year: FileOption = None,
    decimal: FileOption = None,
    encoding: FileOption = None,
    sheet: FileOption = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
    metering_point: Annotated[str | None, typer.Option(help="Where the member has several.")] = None,
    allow_duplicate: AllowDuplicate = False,
    running_total: RunningTotal = None,
    blank: Blank = None,
    calorific_value: CalorificValue = None,
) -> None:
    """Upload a member's meter file, and settle it."""
    values = {
        "column": joined(column),
        "rows": rows,
        "unit": unit,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    times = {"date_order": date_order, "stamps": stamps, "file_timezone": file_timezone, "step_minutes": step_minutes}
    content = read_file(file)
    with connected(key_file) as client:
        whose = id_among("participant", client.list_participants(), participant)
        send = client.preview_readings if preview else client.upload_readings
        receipt = send(
            market_id(client, market),
            whose,
            content,
            carrier=carrier,
            kind=kind,
            metering_point=metering_point,
            allow_duplicate=allow_duplicate or None,
            year=year,
            running_total=running_total,
            blank=blank,
            calorific_value=calorific_value,
            **values,
            **times,
        )
    if as_json:
        print_json(receipt)
    else:
        _print_receipt(receipt, preview)


@commands.command(rich_help_panel=PANEL)
def statement(
    first_day: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD")],
    last_day: Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="Included.")],
    participant: Annotated[str | None, typer.Option(help="For an operator: the name or id.")] = None,
    market: MarketFilter = None,
    output: Annotated[Path | None, typer.Option(help="Save it as a .html, .csv or .xlsx file.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
    by: CountedBy = "delivery",
) -> None:
    """Show or save a statement for a period."""
    form = output.suffix[1:].lower() if output else None
    if output and (form not in FORMATS or as_json):
        raise invalid("output", "must end in .html, .csv or .xlsx, and does not go with --json")
    with connected(key_file) as client:
        whose = participant_id(client, participant)
        only = None if market is None else market_id(client, market)
        if output and form:
            save(output, client.export_statement(whose, first_day, last_day, form, market_id=only, by=by))
            return
        found = client.get_statement(whose, first_day, last_day, market_id=only, by=by)
    (print_json if as_json else _print_statement)(found)


@commands.command(rich_help_panel=PANEL)
def export_result(
    auction: AuctionName, output: Annotated[Path, typer.Argument(help="The CSV file.")], key_file: KeyFile = None
) -> None:
    """Save an auction's payments, awards and prices as CSV."""
    with connected(key_file) as client:
        save(output, client.export_result(auction_id(client, auction)))


def _print_receipt(receipt: "MeterReceipt", preview: bool) -> None:
    print(*map(printable, receipt.report["sentences"]), sep="\n")
    stored = "Nothing was stored." if receipt.version is None else f"Stored as version {receipt.version}."
    counts = f"{receipt.new:,} new, {receipt.changed:,} changed and {receipt.unchanged:,} unchanged slots"
    print(f"{number(receipt.total_kwh, 3)} kWh in {counts}. {stored}")
    if receipt.postings:
        rows = [*([one.delivery_date, one.kind, one.amount] for one in receipt.postings), ["Total", "", receipt.amount]]
        title = f"{'Would post' if preview else 'Posted'}, in {receipt.currency}"
        print_table(title, ["Delivery", "For", "Member pays"], rows, text_columns=2)
    _print_unsettled(receipt.unsettled)
    warn(receipt.warnings)


def _print_statement(found: "Statement") -> None:
    print(f"Statement for {found.participant}, {found.first_day} to {found.last_day}")
    if not found.currencies:
        print("Nothing was posted for these days.")
    for account in found.currencies:
        rows: list[list[object]] = [_line(one) for one in account.lines]
        rows.append(["Total", "", "", account.total])
        print_table(f"In {account.currency}", ["Delivery", "Market", "For", "Pays"], rows, text_columns=3)
        if saved := account.savings:
            print(f"In {saved.days} settled days the cost was {saved.cost}, against {saved.alone} alone.")
            print(f"Saved: {saved.saved}")
            if saved.provisional_days:
                print(f"Provisional days, which can still change: {saved.provisional_days}.")
    if found.earlier:
        columns = ["Delivery", "Market", "For", "Pays", "Currency"]
        rows = [[*_line(one), one.currency] for one in found.earlier]
        print_table("Posted in these days for earlier deliveries, and not in the total", columns, rows, text_columns=3)
    _print_unsettled(found.unsettled)


def _line(one: "StatementLine") -> list[object]:
    return [one.delivery_date, one.market_name, f"{one.kind}: {one.reason}" if one.reason else one.kind, one.amount]


def _print_unsettled(runs: "list[Unsettled]") -> None:
    if runs:
        rows = (
            [
                f"{one.starts_at:%Y-%m-%d %H:%M}",
                one.market_name,
                one.carrier,
                one.reason,
                one.slots,
                number(one.taken_kwh, 3),
                number(one.given_kwh, 3),
            ]
            for one in runs
        )
        print_table(
            "Not settled yet",
            ["From", "Market", "Carrier", "Why", "Slots", "kWh taken", "kWh given"],
            rows,
            text_columns=4,
        )
