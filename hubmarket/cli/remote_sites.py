"""Commands that have the platform bid for a site, and that name a participant's manager."""

from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubmarket.cli.output import AsJson, print_json, print_table
from hubmarket.cli.postings import given_options
from hubmarket.cli.remote import PANEL, KeyFile, MarketName, connected, market_id, participant_id
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from hubmarket.client.models import DescribedSite

commands = typer.Typer()
site = typer.Typer(help="A home or a building, for which the platform bids.", no_args_is_help=True)
commands.add_typer(site, name="site", rich_help_panel=PANEL)
Whose = Annotated[str | None, typer.Option("--participant", help="For an operator: the member's name or id.")]
_WORDS = {"yes": True, "true": True, "no": False, "false": False, "": None}


@site.command("set")
def set_site(
    market: MarketName,
    fields: Annotated[list[str] | None, typer.Argument(metavar="FIELD=VALUE...", help="As in solar_kwp=4.")] = None,
    participant: Whose = None,
    mandate: Annotated[str | None, typer.Option(help="For an operator: how and when the member agreed.")] = None,
    bid: Annotated[
        bool | None, typer.Option("--bid/--no-bid", help="Whether the platform bids for it. For a new site, it does.")
    ] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Describe a site, or change some of its fields. An empty value removes one, and what is left out stays."""
    from hubmarket.client import ApiError

    changes = dict(map(_field, fields or []))
    with connected(key_file) as client:
        whose = market_id(client, market), participant_id(client, participant)
        try:
            before = client.get_site(*whose)
            stored = before.site | {"mandate": before.mandate, "bid_automatically": before.bid_automatically}
        except ApiError as error:
            if error.status != HTTPStatus.NOT_FOUND:
                raise
            stored = {}
        changes |= given_options(mandate=mandate, bid_automatically=bid)
        wanted: dict[str, Any] = {name: value for name, value in (stored | changes).items() if value is not None}
        found = client.put_site(*whose, **wanted)
    (print_json if as_json else _print_site)(found)


@site.command("show")
def show_site(market: MarketName, participant: Whose = None, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """A site, and the auctions in which it could not be bid."""
    with connected(key_file) as client:
        found = client.get_site(market_id(client, market), participant_id(client, participant))
    (print_json if as_json else _print_site)(found)


@site.command("list")
def list_sites(market: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """For an operator: all of a market's sites."""
    with connected(key_file) as client:
        found = list(client.list_sites(market_id(client, market)))
    (print_json if as_json else _print_sites)(found)


@site.command("level")
def report_level(
    market: MarketName,
    day: Annotated[str, typer.Argument(metavar="YYYY-MM-DD")],
    kwh: float,
    participant: Whose = None,
    key_file: KeyFile = None,
) -> None:
    """Say what the battery will hold when a delivery day begins."""
    with connected(key_file) as client:
        level = client.report_battery_level(market_id(client, market), participant_id(client, participant), day, kwh)
    print(f"The battery starts {level.day} with {level.kwh:g} kWh.")


@commands.command(rich_help_panel=PANEL)
def manager(
    name: Annotated[str | None, typer.Argument(help="The new manager's name.")] = None,
    participant: Whose = None,
    remove: Annotated[bool, typer.Option("--remove", help="Have no manager.")] = False,
    key_file: KeyFile = None,
) -> None:
    """Show or name who may act for a participant. A manager does so by setting HUBMARKET_ACT_FOR."""
    if name and remove:
        raise invalid("--remove", "cannot stand beside a name")
    with connected(key_file) as client:
        whose = participant_id(client, participant)
        found = client.put_manager(whose, name) if name or remove else client.get_manager(whose)
    print(f"The manager is {printable(found.manager)}." if found.manager else "There is no manager.")


def _field(pair: str) -> tuple[str, Any]:
    name, equals, text = pair.partition("=")
    name = name.replace("-", "_")
    if not equals or name in ("self", "market_id", "participant_id"):
        raise invalid("FIELD=VALUE", f"'{printable(pair)}' must be a field of a site and its value, as in solar_kwp=4")
    with suppress(ValueError):
        return name, float(text)
    return name, _WORDS.get(text.lower(), text)


def _print_site(found: "DescribedSite") -> None:
    described = {name: value for name, value in found.site.items() if value is not None}
    if "car_daily_kwh" not in described:
        described = {name: value for name, value in described.items() if not name.startswith("car_")}
    print_table(f"The site of {found.name}", ["Field", "Value"], described.items())
    print("The platform bids for it." if found.bid_automatically else "The platform does not bid for it.")
    if found.mandate:
        print(f"Set by {printable(found.set_by)}, with the mandate: {printable(found.mandate, 1_000)}")
    for one in found.left_out:
        print(f"Left out on {one.delivery_date}: {printable(one.problem, 2_000)}")


def _print_sites(found: Sequence["DescribedSite"]) -> None:
    rows = (
        [one.name, "yes" if one.bid_automatically else "no", one.left_out[0].problem if one.left_out else None]
        for one in found
    )
    print_table("Sites", ["Member", "Bid for", "Last left out because"], rows, text_columns=3)
