"""Commands for feeds that fetch themselves."""

import os
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal
from uuid import UUID

import typer

from hubmarket.cli.output import AsJson, fail, print_json
from hubmarket.cli.remote import PANEL, KeyFile, MarketName, connected, market_id
from hubmarket.cli.remote_feeds import FeedName, Missing, Offset, Scale, print_feeds
from hubmarket.cli.uploading import Reading, query_options

if TYPE_CHECKING:
    from hubmarket.client import Client
    from hubmarket.client.models import Feed

commands = typer.Typer()
source = typer.Typer(no_args_is_help=True, help="Have a feed fetch its prices or weather every day.")
commands.add_typer(source, name="source", rich_help_panel=PANEL)
Wait = Annotated[float, typer.Option(min=0, help="Seconds to wait for the fetch's outcome.")]


@source.command("set")
def set_source(
    market: MarketName,
    name: FeedName,
    service: Literal["entsoe", "energy_charts", "awattar", "open_meteo", "custom"],
    area: Annotated[str | None, typer.Option(help="The bidding zone, such as AT or DE-LU.")] = None,
    latitude: float | None = None,
    longitude: float | None = None,
    address: Annotated[str | None, typer.Option(help="Under custom it may hold {from}, {to} and {token}.")] = None,
    time_of_day: Annotated[str | None, typer.Option(metavar="HH:MM", help="On the market's clock.")] = None,
    days_ahead: Annotated[int | None, typer.Option(help="How far a reply must reach.")] = None,
    quantity: Annotated[str | None, typer.Option(help="price, kw, kwh, temperature or irradiance.")] = None,
    field: Annotated[str | None, typer.Option(help="Bind the feed to this series of the config.")] = None,
    scale: Scale = None,
    offset: Offset = None,
    when_missing: Missing = None,
    read: Reading = None,
    wait: Wait = 70,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Give a feed an address and a time of day, and fetch it now. A token is taken from HUBMARKET_FEED_TOKEN."""
    options = query_options(read)
    with connected(key_file) as client:
        where = market_id(client, market)
        feed = client.put_feed_source(
            where,
            name,
            service,
            area=area,
            latitude=latitude,
            longitude=longitude,
            address=address,
            token=os.environ.get("HUBMARKET_FEED_TOKEN", "").strip() or None,
            time_of_day=time_of_day,
            days_ahead=days_ahead,
            read=options or None,
            quantity=quantity,
            field=field,
            scale=scale,
            offset=offset,
            when_missing=when_missing,
        )
        _report(client, where, feed, wait, as_json)


@source.command()
def fetch(
    market: MarketName, name: FeedName, wait: Wait = 70, key_file: KeyFile = None, as_json: AsJson = False
) -> None:
    """Fetch a feed now, unless its service has asked for a pause."""
    with connected(key_file) as client:
        where = market_id(client, market)
        _report(client, where, client.fetch_feed(where, name), wait, as_json)


@source.command()
def remove(market: MarketName, name: FeedName, key_file: KeyFile = None) -> None:
    """Stop fetching a feed. It keeps its values."""
    with connected(key_file) as client:
        client.remove_feed_source(market_id(client, market), name)


def _report(client: "Client", market: UUID, before: "Feed", wait_seconds: float, as_json: bool) -> None:
    from hubmarket.client.waiting import poll

    def tried() -> "Feed | None":
        found = (one for one in client.list_feeds(market) if one.name == before.name)
        return next((one for one in found if _tried_at(one) != _tried_at(before)), None)

    after = poll(tried, wait_seconds) if wait_seconds else before
    feed = after or before
    if as_json:
        print_json(feed)
    else:
        print_feeds([feed])
    if wait_seconds and feed.source and (after is None or feed.source.problem):
        outcome = "the fetch failed" if after else "nothing was fetched yet"
        fail(1, f"{outcome}; the source is stored, and its next try is due at {feed.source.next_try_at}")


def _tried_at(feed: "Feed") -> datetime | None:
    return feed.source.tried_at if feed.source else None
