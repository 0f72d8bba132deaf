"""What the commands that talk to a server share. They read HUBMARKET_URL and HUBMARKET_API_KEY."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

import typer

from hubmarket.cli.output import choice_lines, fail
from hubmarket.offline import load, read_file
from solvers.documents import read_json
from solvers.errors import InvalidInput, invalid, printable

if TYPE_CHECKING:
    from hubmarket.client import Client
    from hubmarket.client.models import Market, Participant

PANEL = "With a server (HUBMARKET_URL, and HUBMARKET_API_KEY or HUBMARKET_API_KEY_FILE)"
KeyFile = Annotated[Path | None, typer.Option(help="A file that holds the API key, in place of HUBMARKET_API_KEY.")]
MarketName = Annotated[str, typer.Argument(metavar="MARKET", help="The market's name or id.")]
MarketFilter = Annotated[str | None, typer.Option("--market", metavar="MARKET", help="Only this market: name or id.")]
AuctionName = Annotated[str, typer.Argument(metavar="AUCTION", help="Its id, or MARKET/DAY as in Town/2025-01-15.")]


@contextmanager
def connected(key_file: Path | None = None, **options: Any) -> Iterator["Client"]:
    """A client whose errors end the command: 2 for a refusal, 3 for a failed auction, and 1 for the rest."""
    from hubmarket.client import ApiError, Client, ClientError, Failed

    try:
        with Client(api_key=_key_from(key_file), **options) as client:
            managed = os.environ.get("HUBMARKET_ACT_FOR")
            yield (
                client.acting_for(id_among("HUBMARKET_ACT_FOR", client.list_managed(), managed)) if managed else client
            )
    except ApiError as error:
        fail(2 if 400 <= error.status < 500 else 1, *(error.problems or [error]), *choice_lines(error.question))
    except Failed as error:
        fail(3, error)
    except ClientError as error:
        fail(1, error)


def _key_from(key_file: Path | None) -> str | None:
    if key_file is None and (named := os.environ.get("HUBMARKET_API_KEY_FILE")):
        if os.environ.get("HUBMARKET_API_KEY"):
            raise invalid("HUBMARKET_API_KEY_FILE", "is set, and so is HUBMARKET_API_KEY; unset one")
        key_file = Path(named)
    if key_file is None:
        return None
    content = read_file(key_file)
    # Windows PowerShell redirects output as UTF-16.
    key = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8-sig", errors="replace").strip()
    if not key:
        raise invalid(str(key_file), "is empty, and should hold an API key")
    return key


def read_object(path: Path) -> dict[str, Any]:
    """A JSON object from a file, or from standard input for `-`."""
    document = read_json(sys.stdin.buffer.read()) if str(path) == "-" else load(path)
    if not isinstance(document, dict):
        raise invalid(str(path), "must hold a JSON object")
    return document


def market_id(client: "Client", name: str) -> UUID:
    """Someone who has left a market no longer sees it listed, but still knows it from the auctions that it bid in."""
    try:
        return id_among("market", client.list_markets(), name)
    except InvalidInput:
        if client.get_me().role != "operator":
            known = {one.market_id for one in client.list_auctions() if name in (one.market_name, str(one.market_id))}
            if len(known) == 1:
                return known.pop()
        raise


def participant_id(client: "Client", name: str | None) -> UUID:
    """The one that is named, or else the caller. An operator must name someone."""
    me = client.get_me()
    if name is None and me.role == "operator":
        raise invalid("participant", "an operator has none of its own; name someone with --participant")
    known = client.list_participants() if me.role == "operator" else [me]
    return me.id if name is None else id_among("participant", known, name)


def as_uuid(text: str) -> UUID | None:
    with suppress(ValueError):
        return UUID(text)
    return None


def auction_id(client: "Client", name: str) -> UUID:
    """Takes an id, or MARKET/DAY. A cancelled auction gives way to another for the same day."""
    if given := as_uuid(name):
        return given
    market, _, day = name.rpartition("/")
    if not market or not re.fullmatch(r"\d{4}-\d\d-\d\d", day):
        raise invalid("auction", "must be an id, or a market and a delivery day as in Town/2025-01-15")
    latest_first = client.list_market_auctions(market_id(client, market))
    recent = takewhile(lambda one: str(one.delivery_date) >= day, latest_first)
    found = [one for one in recent if str(one.delivery_date) == day]
    found = [one for one in found if one.state != "cancelled"] or found
    if not found:
        raise invalid("auction", f"that market has none for {day}")
    if len(found) > 1:
        raise invalid("auction", f"several deliver on {day}; give an id: {', '.join(str(one.id) for one in found)}")
    return found[0].id


def id_among(kind: str, known: Iterable["Market | Participant"], name: str) -> UUID:
    """An id wins over a name, so that nobody can stand in for another by taking its id as a name."""
    everyone = list(known)
    found = [one.id for one in everyone if str(one.id) == name.lower()]
    found = found or [one.id for one in everyone if one.name == name]
    if len(found) > 1:
        raise invalid(kind, f"several are named '{printable(name)}'; give an id: {', '.join(map(str, found))}")
    if not found:
        near = get_close_matches(name, [one.name for one in everyone], n=1)
        hint = f"; did you mean '{printable(near[0])}'?" if near else ""
        raise invalid(kind, f"none that you can see has the name or id '{printable(name)}'{hint}")
    return found[0]
