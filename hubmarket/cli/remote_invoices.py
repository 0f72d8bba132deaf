"""Commands that close a month: the issuer, charges and invoices."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from uuid import UUID

import typer

from hubmarket.cli.output import AsJson, print_json, print_table, progress_lines, save, warn
from hubmarket.cli.postings import Preview, print_unsettled
from hubmarket.cli.remote import PANEL, KeyFile, MarketName, connected, market_id, participant_id, read_object
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from hubmarket.client import Client
    from hubmarket.client.models import Invoice, InvoiceAmounts

commands = typer.Typer()
invoice = typer.Typer(help="Issue, read and cancel invoices.", no_args_is_help=True)
commands.add_typer(invoice, name="invoice", rich_help_panel=PANEL)

FirstDay = Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD")]
LastDay = Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="Included.")]
Number = Annotated[str, typer.Argument(help="The invoice's number.")]
Output = Annotated[Path, typer.Option(help="The file to write.")]
Fields = Annotated[list[str] | None, typer.Argument(metavar="FIELD=VALUE...", help="An empty value clears a field.")]
Whose = Annotated[str | None, typer.Option("--participant", help="Only this participant: name or id.")]


def numbered(client: "Client", number: str) -> "Invoice":
    found = next(client.list_invoices(number=number), None) if number.strip() else None
    if found is None:
        raise invalid("invoice", f"none that you can see has the number '{printable(number)}'")
    return found


def _fields(pairs: list[str]) -> dict[str, Any]:
    if bad := [pair for pair in pairs if "=" not in pair or pair.startswith(("self=", "participant_id="))]:
        raise invalid(printable(bad[0]), "must be a field and its value, as in city=Graz")
    return {name.replace("-", "_"): value or None for name, _, value in (pair.partition("=") for pair in pairs)}


def _print_fields(title: str, fields: dict[str, Any]) -> None:
    print_table(title, ["Field", "Value"], ([name, value] for name, value in fields.items() if value is not None), 2)


@invoice.command()
def issuer(fields: Fields = None, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Show who issues the invoices, or set its name, street, postcode, city, country, vat_percent, vat_id and iban."""
    from hubmarket.client import ApiError

    with connected(key_file) as client:
        try:
            found = client.get_issuer()
            stored = found.model_dump(exclude={"notes"})
        except ApiError as error:
            if error.status != 404 or not fields:
                raise
            stored = {}
        if fields:
            found = client.put_issuer(**stored | _fields(fields))
    if as_json:
        print_json(found)
        return
    _print_fields("Issuer", found.model_dump(exclude={"notes"}))
    warn(found.notes)


@commands.command(rich_help_panel=PANEL)
def contact(
    participant: Annotated[str, typer.Argument(help="Its name or id.")],
    fields: Fields = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show or change a participant's address, VAT treatment and bank account."""
    with connected(key_file) as client:
        whose = participant_id(client, participant)
        found = client.change_contact(whose, **_fields(fields)) if fields else client.get_contact(whose)
    if as_json:
        print_json(found)
    else:
        _print_fields("Contact details", found.model_dump())


@commands.command(rich_help_panel=PANEL)
def charges(
    market: MarketName,
    file: Annotated[Path | None, typer.Argument(help="A JSON file that replaces them.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show or set a market's fees, and whether it hands its surplus back."""
    wanted = read_object(file) if file else {}
    if unknown := wanted.keys() - {"charges", "return_surplus", "first_day"}:
        raise invalid(printable(min(unknown)), "unknown field; the file may have charges, return_surplus and first_day")
    with connected(key_file) as client:
        whose = market_id(client, market)
        found = client.put_charges(whose, wanted.pop("charges", []), **wanted) if file else client.get_charges(whose)
    if as_json:
        print_json(found)
        return
    rows = ([one.name, f"kWh {one.energy}" if one.per == "kwh" else one.per, one.price] for one in found.charges)
    print_table(f"Charges from {found.first_day or 'the beginning'}", ["Name", "Per", "Price"], rows, 2)
    print(f"The surplus is handed back: {found.return_surplus}." if found.return_surplus else "The surplus is kept.")


@invoice.command()
def run(
    first_day: FirstDay, last_day: LastDay, preview: Preview = False, key_file: KeyFile = None, as_json: AsJson = False
) -> None:
    """Issue a document for each member. Running it again issues only what is new."""
    with connected(key_file) as client:
        found = (
            client.preview_invoices(first_day, last_day)
            if preview
            else client.run_invoices(first_day, last_day, progress=progress_lines())
        )
    if as_json:
        print_json(found)
        return
    if found.invoices:
        _print_invoices("Would be issued" if preview else "Issued", list(found.invoices))
    else:
        print("There is nothing to invoice.")
    if found.unsettled:
        print_unsettled(found.unsettled)
    warn([*(f"{one.participant} is held back: {'; '.join(one.reasons)}" for one in found.held_back), *found.warnings])


def _print_invoices(title: str, invoices: "list[Invoice | InvoiceAmounts]") -> None:
    rows = (
        [
            getattr(one, "number", None),
            one.participant,
            one.kind,
            one.currency,
            one.net,
            one.vat,
            one.total,
            getattr(one, "open", None),
        ]
        for one in invoices
    )
    print_table(title, ["Number", "Member", "Kind", "Currency", "Net", "VAT", "Total", "Open"], rows, 4)


@invoice.command("list")
def list_invoices(participant: Whose = None, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List your invoices; for an operator, everyone's. The member pays a positive amount."""
    with connected(key_file) as client:
        found = list(client.list_invoices(participant_id=participant and participant_id(client, participant)))
    if as_json:
        print_json(found)
    else:
        _print_invoices("Invoices", list(found))


@invoice.command()
def pdf(number: Number, output: Output, key_file: KeyFile = None) -> None:
    """Save an invoice."""
    with connected(key_file) as client:
        save(output, client.export_invoice(numbered(client, number).id))


@invoice.command()
def files(
    kind: Annotated[Literal["zip", "debit", "transfer"], typer.Argument(help="All PDFs, or a SEPA file.")],
    output: Output,
    run_id: Annotated[UUID | None, typer.Option("--run", help="The run's id. By default, the latest.")] = None,
    day: Annotated[str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="When the bank should act.")] = None,
    key_file: KeyFile = None,
) -> None:
    """Save a run's PDFs, or its open amounts as a file for the bank."""
    with connected(key_file) as client:
        run_id = run_id or next((one.id for one in client.list_invoice_runs()), None)
        if run_id is None:
            raise invalid("--run", "there has been no invoice run yet")
        save(output, client.export_invoice_run(run_id, kind, day=day))
        warn(
            f"left out: {text}" for one in client.list_bank_orders(run_id) if one.kind == kind for text in one.left_out
        )


@invoice.command()
def cancel(
    number: Number,
    reason: Annotated[str, typer.Option(help="The credit note says this.")],
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Cancel an invoice by a credit note. Its entries go on the next run's invoice."""
    with connected(key_file) as client:
        note = client.cancel_invoice(numbered(client, number).id, reason)
    if as_json:
        print_json(note)
    else:
        _print_invoices("Credit note", [note])
