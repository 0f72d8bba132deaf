"""Commands for a server's participants and markets."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TextIO

import typer

from hubmarket.cli.cases import A_WINTER_DAY
from hubmarket.cli.output import AsJson, print_json, print_table, save, warn
from hubmarket.cli.postings import Preview, given_options
from hubmarket.cli.remote import PANEL, KeyFile, MarketName, connected, id_among, market_id, participant_id, read_object
from solvers.cases import example_case
from solvers.errors import invalid

if TYPE_CHECKING:
    from hubmarket.client.models import Market, Member

commands = typer.Typer()
participant = typer.Typer(no_args_is_help=True, help="Add, list and erase participants, and save their data.")
market = typer.Typer(no_args_is_help=True, help="Create, change and list markets, and add or remove their members.")
commands.add_typer(participant, name="participant", rich_help_panel=PANEL)
commands.add_typer(market, name="market", rich_help_panel=PANEL)
EXAMPLE_BIDDERS = 8


@participant.command("add")
def add_participant(
    name: str,
    role: Literal["prosumer", "hub_operator", "producer", "operator"] = "prosumer",
    save_key: Annotated[Path | None, typer.Option(help="Write the new key to this new file, not the screen.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Add a participant. Its API key is shown only now."""
    with connected(key_file) as client, _new_private_file(save_key) if save_key else nullcontext() as file:
        made = client.create_participant(name, role)
        if file:
            print(made.api_key, file=file)
    if as_json:
        print_json(made.model_dump(exclude={"api_key"} if save_key else None))
    else:
        where = f"is in {save_key}" if save_key else f"is shown only now:\n\n{made.api_key}"
        print(f"Added {made.name} as {made.role}, with id {made.id}. Its API key {where}")


@contextmanager
def _new_private_file(path: Path) -> Iterator[TextIO]:
    """Opened before the request, since a key that cannot be saved afterwards would be lost."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        raise invalid(str(path), f"cannot be created: {error.strerror}") from None
    try:
        with os.fdopen(descriptor, "w") as file:
            yield file
    except BaseException:
        path.unlink()
        raise


@participant.command("list")
def list_participants(key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List the participants."""
    with connected(key_file) as client:
        found = list(client.list_participants())
    if as_json:
        print_json(found)
        return
    rows = (
        [one.name, one.role, "erased" if one.erased_at else "suspended" if one.suspended_at else "active", one.id]
        for one in found
    )
    print_table("Participants", ["Name", "Role", "State", "Id"], rows, text_columns=4)


@participant.command()
def erase(name: str, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Erase a former member's contact details, site and access, for good. The books keep its name and bills."""
    with connected(key_file) as client:
        erased = client.erase_participant(id_among("participant", client.list_participants(), name))
    if as_json:
        print_json(erased)
    else:
        print(f"Erased the contact details, site and access of {erased.name}.")


@participant.command("data")
def save_data(
    output: Annotated[Path, typer.Argument(help="The JSON file.")],
    participant: Annotated[str | None, typer.Option(help="For an operator: the name or id.")] = None,
    key_file: KeyFile = None,
) -> None:
    """Save all that is stored about you."""
    with connected(key_file) as client:
        save(output, client.export_participant(participant_id(client, participant)))


@market.command("create")
def create_market(
    name: str,
    mechanism: Annotated[str, typer.Option(help="Such as hub_auction.")],
    currency: Annotated[str, typer.Option(help="Such as EUR.")],
    timezone: Annotated[str, typer.Option(help="Such as Europe/Berlin.")],
    config: Annotated[Path | None, typer.Option(help="The config as a JSON file, or - for standard input.")] = None,
    example: Annotated[bool, typer.Option("--example", help="Use the mechanism's synthetic config.")] = False,
    slot_minutes: Annotated[int, typer.Option(min=1, max=1440)] = 60,
    gate_time: Annotated[str | None, typer.Option(metavar="HH:MM", help="Run an auction for every day.")] = None,
    days_ahead: Annotated[int | None, typer.Option(help="Days from gate to delivery; 1 by default.")] = None,
    open_days: Annotated[int | None, typer.Option(help="Days from opening to gate; 1 by default.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Create a market."""
    if example == (config is not None):
        raise invalid("--config", "give either this or --example")
    parts = {"gate_time": gate_time, "days_ahead": days_ahead, "open_days": open_days}
    schedule = {key: value for key, value in parts.items() if value is not None}
    if schedule and gate_time is None:
        raise invalid("--gate-time", "is needed with --days-ahead and --open-days")
    if config:
        document = read_object(config)
    else:
        document = example_case(mechanism, A_WINTER_DAY.date(), timezone, slot_minutes, EXAMPLE_BIDDERS)["config"]
    with connected(key_file) as client:
        made = client.create_market(
            name,
            mechanism,
            currency=currency,
            timezone=timezone,
            slot_minutes=slot_minutes,
            config=document,
            schedule=schedule or None,
        )
    if as_json:
        print_json(made)
    else:
        _print_markets([made])


@market.command("change")
def change_market(
    name: MarketName,
    config: Annotated[Path | None, typer.Option(help="The whole new config as a JSON file.")] = None,
    include_open_auctions: Annotated[bool, typer.Option("--include-open-auctions", help="Change those too.")] = False,
    preview: Preview = False,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Change a market's config, and name the open auctions that this does not reach."""
    if not config and not include_open_auctions:
        raise invalid("--config", "give this, or --include-open-auctions, or both")
    changes = given_options(config=read_object(config) if config else None, include_open_auctions=include_open_auctions)
    with connected(key_file) as client:
        changed = client.change_market(market_id(client, name), preview=preview, **changes)
    if as_json:
        print_json(changed)
        return
    days = ", ".join(map(str, changed.open_auctions_changed))
    print(
        f"{'Would change' if preview else 'Changed'} {changed.name}{f', and its auctions for {days}' if days else ''}."
    )
    warn(changed.warnings)


@market.command("list")
def list_markets(key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List your markets."""
    with connected(key_file) as client:
        (print_json if as_json else _print_markets)(list(client.list_markets()))


@market.command("add-member")
def add_member(
    name: MarketName,
    participants: Annotated[list[str], typer.Argument(help="Names or ids.")],
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Let participants into a market. If one is unknown, none is added."""
    with connected(key_file) as client:
        joined = market_id(client, name)
        everyone = list(client.list_participants())
        ids = [id_among("participant", everyone, one) for one in participants]
        (print_json if as_json else _print_members)([client.add_member(joined, one) for one in ids])


@market.command("remove-member")
def remove_member(name: MarketName, participant: str, key_file: KeyFile = None) -> None:
    """End a membership, with its standing bid. Readings until today are still settled."""
    with connected(key_file) as client:
        client.remove_member(market_id(client, name), id_among("participant", client.list_participants(), participant))
    print("The member is removed.")


@market.command("members")
def list_members(name: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List a market's members."""
    with connected(key_file) as client:
        (print_json if as_json else _print_members)(list(client.list_members(market_id(client, name))))


def _print_markets(markets: Sequence["Market"]) -> None:
    rows = (
        [one.name, one.mechanism, one.currency, one.timezone, (one.schedule or {}).get("gate_time"), one.id]
        for one in markets
    )
    print_table("Markets", ["Name", "Mechanism", "Currency", "Time zone", "Daily gate", "Id"], rows, text_columns=6)
    for one in markets:
        if one.schedule_problem:
            print(f"Warning: the schedule of {one.name} is held up: {one.schedule_problem}")


def _print_members(members: Sequence["Member"]) -> None:
    rows = ([one.name, one.role, "yes" if one.may_bid else "no"] for one in members)
    print_table("Members", ["Name", "Role", "May bid"], rows, text_columns=3)
