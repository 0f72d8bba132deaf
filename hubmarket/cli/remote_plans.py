"""Commands for a member's prices and plan, and for the keys with which devices read them."""

from typing import Annotated, Literal

import typer

from hubmarket.cli.output import AsJson, print_json, print_table
from hubmarket.cli.remote import PANEL, KeyFile, as_uuid, connected, market_id, participant_id
from solvers.errors import printable

commands = typer.Typer()
plan = typer.Typer(no_args_is_help=True, help="Your prices and your devices' plan for today and tomorrow.")
commands.add_typer(plan, name="plan", rich_help_panel=PANEL)


@plan.command()
def show(
    market: Annotated[str | None, typer.Option(help="Its name or id; with a read-only key, its id.")] = None,
    carrier: Literal["electricity", "heat", "cooling", "gas"] = "electricity",
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show them. A read-only key is enough."""
    with connected(key_file) as client:
        found = client.get_plan((as_uuid(market) or market_id(client, market)) if market else None, carrier)
    if as_json:
        print_json(found)
        return
    for day in (found.today, found.tomorrow):
        names = list(dict.fromkeys(name for slot in day.slots for name in slot.devices))
        rows = (
            [
                f"{slot.start:%H:%M}",
                _figure(slot.price, 4),
                _figure(slot.export_price, 4),
                _figure(slot.award_kwh, 2),
                *(_figure(slot.devices[name].kw, 2) if name in slot.devices else None for name in names),
            ]
            for slot in day.slots
        )
        columns = ["From", f"Price, {found.currency}/kWh", "Export price", "Award, kWh"]
        title = f"{found.market_name}, {day.day}{'' if day.is_cleared else ' (not cleared)'}"
        print_table(title, [*columns, *(f"{printable(name)} draws, kW" for name in names)], rows)


@plan.command()
def key(
    label: Annotated[str | None, typer.Option(help="Such as the device's name.")] = None,
    participant: Annotated[str | None, typer.Option(help="For an operator: the member's name or id.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Print a new read-only key for a device. It cannot bid, and is shown only now."""
    with connected(key_file) as client:
        issued = client.issue_key(participant_id(client, participant), label, read_only=True)
    if as_json:
        print_json(issued)
    else:
        print(issued.api_key)


def _figure(value: float | None, digits: int) -> str | None:
    return None if value is None else f"{round(value, digits) + 0.0:.{digits}f}"
