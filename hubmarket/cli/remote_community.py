"""Commands that settle a whole community: its terms, its member list, and one meter file for everyone."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hubmarket.cli.output import AsJson, number, print_json, print_table, progress_lines, warn
from hubmarket.cli.postings import Preview, Price, given_options, print_posted, print_unsettled
from hubmarket.cli.remote import PANEL, KeyFile, MarketName, connected, market_id, read_object
from hubmarket.cli.uploading import AllowDuplicate, File, Reading, query_options
from hubmarket.offline import read_file
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from hubmarket.client.models import ListReceipt, MarketTerms, MemberRecord, MeterFileReceipt

commands = typer.Typer()


@commands.command(rich_help_panel=PANEL)
def settlement(
    market: MarketName,
    rule: Annotated[Literal["imbalance", "pooled", "pro_rata", "fixed", "optimal"] | None, typer.Option()] = None,
    import_price: Price = None,
    export_price: Price = None,
    shared_price: Price = None,
    first_day: Annotated[
        str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="By default, the first day that is not settled.")
    ] = None,
    terms: Annotated[Path | None, typer.Option(help="The terms as a JSON file, as for prices by the hour.")] = None,
    preview: Preview = False,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show how a market is settled, or set its rule and tariff. What is left out goes back to its default."""
    wanted: dict[str, Any] = read_object(terms) if terms else {}
    tariff = given_options(import_price=import_price, export_price=export_price)
    wanted |= given_options(rule=rule, shared_price=shared_price, first_day=first_day, tariff=tariff or None)
    if wanted and "rule" not in wanted:
        raise invalid("--rule", "is needed to set the terms")
    if unknown := wanted.keys() & {"preview", "market_id"}:
        raise invalid(unknown.pop(), "unknown field")
    with connected(key_file) as client:
        which = market_id(client, market)
        receipt = client.put_settlement_terms(which, preview=preview, **wanted) if wanted else None
        found = receipt or client.get_settlement_terms(which)
    if as_json:
        print_json(found)
        return
    _print_terms(found)
    if receipt:
        print_posted(receipt.posted, receipt.stored)
    warn(found.warnings)


@commands.command(rich_help_panel=PANEL)
def member_list(
    market: MarketName,
    file: Annotated[Path | None, typer.Argument(help="A CSV or Excel list, with a column `name`.")] = None,
    keys_from: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first day of changed keys.")] = None,
    preview: Preview = False,
    read: Reading = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Create or update members, metering points and keys from a list, or show what is stored."""
    content = None if file is None else read_file(file)
    with connected(key_file) as client:
        which = market_id(client, market)
        if content is None:
            (print_json if as_json else _print_records)(list(client.list_member_records(which)))
            return
        receipt = client.upload_member_list(which, content, **query_options(read, preview=preview, keys_from=keys_from))
    (print_json if as_json else _print_list_receipt)(receipt)


@commands.command(rich_help_panel=PANEL)
def remove_point(market: MarketName, code: str, key_file: KeyFile = None) -> None:
    """Remove a metering point that was listed by mistake, and take back what it was billed."""
    with connected(key_file) as client:
        client.remove_metering_point(market_id(client, market), code)
    print(f"Removed {printable(code)}.")


@commands.command(rich_help_panel=PANEL)
def meters(
    market: MarketName,
    file: File,
    kind: Annotated[
        Literal["taken", "given", "net"] | None, typer.Option(help="For columns whose heading does not say.")
    ] = None,
    skip_unknown: Annotated[bool, typer.Option("--skip-unknown", help="Leave out unknown metering points.")] = False,
    preview: Preview = False,
    read: Reading = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
    allow_duplicate: AllowDuplicate = False,
) -> None:
    """Upload one meter file for all members, and settle it."""
    content = read_file(file)
    options = query_options(
        read,
        kind=kind,
        skip_unknown=skip_unknown,
        allow_duplicate=allow_duplicate,
        preview=preview,
        progress=progress_lines(),
        timeout_seconds=None,
    )
    with connected(key_file) as client:
        receipt = client.upload_meter_file(market_id(client, market), content, **options)
    (print_json if as_json else _print_meter_receipt)(receipt)


def _price(series: float | list[float] | None) -> str:
    if isinstance(series, list):
        return f"{min(series):g} to {max(series):g}"
    return "default" if series is None else f"{series:g}"


def _print_terms(found: "MarketTerms") -> None:
    rows = (
        [
            one.first_day or "the start",
            one.rule,
            *(_price((one.tariff or {}).get(side)) for side in ("import_price", "export_price")),
            _price(one.shared_price),
        ]
        for one in (found, *found.earlier)
    )
    print_table("Terms of settlement", ["From", "Rule", "Import", "Export", "Shared"], rows, text_columns=2)


def _points(record: "MemberRecord") -> str:
    return ", ".join(
        one.code + (f" from {one.first_day}" if one.first_day else "") + (f" to {one.last_day}" if one.last_day else "")
        for one in record.metering_points
    )


def _print_records(records: Sequence["MemberRecord"]) -> None:
    rows = (
        [one.name, one.email, _points(one) or None, one.key_steps[-1].key if one.key_steps else None] for one in records
    )
    print_table("Members", ["Name", "E-mail", "Metering points", "Latest key"], rows, text_columns=3)


def _print_list_receipt(receipt: "ListReceipt") -> None:
    changed = [one for one in receipt.members if one.change != "unchanged"]
    if changed:
        rows = ([one.name, ", ".join(one.changed_fields) or one.change, _points(one) or None] for one in changed)
        print_table("New and changed members", ["Name", "What", "Metering points"], rows, text_columns=3)
    print(f"Unchanged: {len(receipt.members) - len(changed):,} of {len(receipt.members):,} members.")
    print_posted(receipt.posted, receipt.stored)
    warn(receipt.warnings)


def _print_meter_receipt(receipt: "MeterFileReceipt") -> None:
    print(*(printable(line, 2_000) for line in (*receipt.sentences, *receipt.assumptions)), sep="\n")
    rows = (
        [
            one.name,
            ", ".join(one.metering_points) or None,
            number(one.taken_kwh, 3),
            number(one.given_kwh, 3),
            one.missing_slots,
            one.amount,
        ]
        for one in receipt.members
    )
    title = f"{'Posted' if receipt.stored else 'Would post'}, in {receipt.currency}"
    print_table(
        title, ["Member", "Metering points", "kWh taken", "kWh given", "Missing slots", "Pays"], rows, text_columns=2
    )
    if receipt.missing:
        print_table(
            "Not in the file",
            ["Member", "Metering point"],
            ([one.name, one.metering_point] for one in receipt.missing),
            2,
        )
    print(f"{receipt.new:,} new, {receipt.changed:,} changed and {receipt.unchanged:,} unchanged readings.")
    if receipt.days:
        print(f"Over {len(receipt.days):,} days, the members save {receipt.gain} {receipt.currency} together.")
    print_unsettled(receipt.unsettled)
    print_posted([], receipt.stored)
    warn(receipt.warnings)
