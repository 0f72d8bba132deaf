"""Commands for the money that comes in and goes out."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from uuid import UUID

import typer

from hubmarket.cli.output import AsJson, print_json, print_table, save, warn
from hubmarket.cli.postings import CountedBy, Preview
from hubmarket.cli.remote import PANEL, KeyFile, connected, participant_id
from hubmarket.cli.remote_invoices import FirstDay, LastDay, Output, Whose, numbered
from hubmarket.cli.uploading import Reading, query_options
from hubmarket.offline import read_file

if TYPE_CHECKING:
    from hubmarket.client.models import Payment

commands = typer.Typer()
payment = typer.Typer(help="Record payments, and see who owes what.", no_args_is_help=True)
commands.add_typer(payment, name="payment", rich_help_panel=PANEL)


def _show(payments: list["Payment"], as_json: bool, only_one: bool = False) -> None:
    if as_json:
        print_json(payments[0] if only_one else payments)
        return
    rows = ([one.id, one.day, one.participant, one.invoice, one.note, one.currency, one.amount] for one in payments)
    print_table("Payments", ["Id", "Day", "Member", "Invoice", "Note", "Currency", "Paid in"], rows, 6)


@payment.command()
def record(
    amount: Annotated[str, typer.Option(help="Such as 12.50. A negative one was paid to the member.")],
    day: Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD")],
    invoice: Annotated[str | None, typer.Option(help="The invoice's number.")] = None,
    participant: Annotated[str | None, typer.Option(help="In place of an invoice: a name or an id.")] = None,
    currency: Annotated[str | None, typer.Option(help="Where the member has invoices in several.")] = None,
    note: str | None = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Record a payment by hand. The same command twice records it once."""
    with connected(key_file) as client:
        whose = {
            "invoice_id": invoice and numbered(client, invoice).id,
            "participant_id": participant and participant_id(client, participant),
        }
        _show([client.record_payment(amount, day, currency=currency, note=note, **whose)], as_json, only_one=True)


@payment.command()
def match(
    file: Annotated[Path, typer.Argument(help="The bank's CSV or camt.053 file.")],
    read: Reading = None,
    preview: Preview = False,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Record the members' payments in a bank's file. The same file twice changes nothing."""
    with connected(key_file) as client:
        receipt = client.upload_bank_file(read_file(file), **query_options(read, preview=preview))
    if as_json:
        print_json(receipt)
        return
    rows = (
        [one.day, one.state, one.participant or one.name, one.invoice, one.reason, one.amount] for one in receipt.lines
    )
    print_table("The bank's lines", ["Day", "State", "Who", "Invoice", "Why", "Amount"], rows, 5)
    print(
        f"Matched {receipt.matched}, known {receipt.known}, unmatched {receipt.unmatched}."
        + " Nothing is stored." * preview
    )
    warn(receipt.warnings)


@payment.command("list")
def list_payments(participant: Whose = None, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List your payments; for an operator, everyone's."""
    with connected(key_file) as client:
        _show(list(client.list_payments(participant and participant_id(client, participant))), as_json)


@payment.command()
def reverse(
    payment_id: Annotated[UUID, typer.Argument(metavar="PAYMENT", help="Its id.")],
    reason: Annotated[str, typer.Option(help="The member reads this.")],
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Take back a payment that was recorded by mistake."""
    with connected(key_file) as client:
        _show([client.reverse_payment(payment_id, reason)], as_json, only_one=True)


@payment.command()
def owed(key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List who owes what, and since when. A negative amount is owed to the member."""
    with connected(key_file) as client:
        found = list(client.list_balances())
    if as_json:
        print_json(found)
    elif found:
        rows = (
            [one.participant, one.since, one.due_on, " ".join(one.open_invoices), one.currency, one.balance]
            for one in found
        )
        print_table("Open amounts", ["Member", "Since", "Due", "Invoices", "Currency", "Owes"], rows, 5)
    else:
        print("Every invoice is paid.")


@commands.command(rich_help_panel=PANEL)
def export_ledger(
    first_day: FirstDay, last_day: LastDay, output: Output, by: CountedBy = "delivery", key_file: KeyFile = None
) -> None:
    """Save the ledger of some days as CSV, for an accountant."""
    with connected(key_file) as client:
        save(output, client.export_ledger(first_day, last_day, by=by))
