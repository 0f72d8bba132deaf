"""Commands for an operator's feeds of prices and weather."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hubmarket.cli.output import AsJson, print_json, print_table, warn
from hubmarket.cli.remote import PANEL, KeyFile, MarketName, connected, market_id
from hubmarket.cli.uploading import File, Reading, query_options
from hubmarket.offline import read_file

if TYPE_CHECKING:
    from hubmarket.client.feeds import Feed

commands = typer.Typer()
feed = typer.Typer(no_args_is_help=True, help="Upload prices and weather for a market's auctions.")
commands.add_typer(feed, name="feed", rich_help_panel=PANEL)

FeedName = Annotated[str, typer.Argument(metavar="FEED", help="The feed's name.")]
FieldName = Annotated[str, typer.Argument(metavar="FIELD", help="One that `feed fields` lists.")]
Scale = Annotated[float | None, typer.Option(help="Multiplies the feed's values.")]
Offset = Annotated[float | None, typer.Option(help="Is added after the scale: per kWh for a price.")]
Missing = Annotated[Literal["fail", "use_config"] | None, typer.Option(help="What a slot without a value does.")]


@feed.command()
def upload(
    market: MarketName,
    name: FeedName,
    file: File,
    field: Annotated[str | None, typer.Option(help="Bind the feed to this series of the config.")] = None,
    scale: Scale = None,
    offset: Offset = None,
    when_missing: Missing = None,
    quantity: Annotated[str | None, typer.Option(help="price, kw, kwh, temperature or irradiance.")] = None,
    preview: Annotated[bool, typer.Option("--preview", help="Show what would happen, and store nothing.")] = False,
    read: Reading = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Store a file's values in a feed, in place of the slots that it overlaps."""
    binding = {"field": field, "scale": scale, "offset": offset, "when_missing": when_missing}
    content = read_file(file)
    options = query_options(read, quantity=quantity, preview=preview, **binding)
    with connected(key_file) as client:
        done = client.upload_feed(market_id(client, market), name, content, **options)
    if as_json:
        print_json(done)
        return
    print(*done.report["sentences"], sep="\n")
    counts = f"{done.added_slots:,} new slots and {done.changed_slots:,} changed"
    warn(done.warnings)
    days = ", ".join(map(str, done.changed_auctions)) or "none"
    print(f"{'Stored' if done.stored else 'Preview, nothing stored'}: {counts}. Auctions affected: {days}.")
    print_feeds([done.feed])


@feed.command("list")
def list_feeds(market: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List a market's feeds, with what they lack for the coming days."""
    with connected(key_file) as client:
        (print_json if as_json else print_feeds)(list(client.list_feeds(market_id(client, market))))


@feed.command()
def fields(market: MarketName, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List the series of a market's config that a feed can fill."""
    with connected(key_file) as client:
        found = list(client.list_feed_fields(market_id(client, market)))
    if as_json:
        print_json(found)
        return
    rows = ([one.field, one.quantity, one.binding and one.binding.feed] for one in found)
    print_table("Fields", ["Field", "Quantity", "Feed"], rows, text_columns=3)


@feed.command()
def bind(
    market: MarketName,
    name: FeedName,
    field: FieldName,
    scale: Scale = None,
    offset: Offset = None,
    when_missing: Missing = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Fill a field from a feed, in place of the field's earlier binding."""
    with connected(key_file) as client:
        where = market_id(client, market)
        bound = client.bind_feed(where, name, field, scale=scale, offset=offset, when_missing=when_missing)
    if as_json:
        print_json(bound)
    else:
        print(f"{bound.field} = {bound.feed} * {bound.scale:g} + {bound.offset:g}")


@feed.command()
def unbind(market: MarketName, field: FieldName, key_file: KeyFile = None) -> None:
    """Let a field go back to the config's own values."""
    with connected(key_file) as client:
        client.unbind_feed(market_id(client, market), field)


def print_feeds(feeds: Sequence["Feed"]) -> None:
    rows = (
        [
            one.name,
            one.quantity,
            f"{one.starts_at:%Y-%m-%d %H:%M} to {one.ends_at:%Y-%m-%d %H:%M %Z}" if one.slots else None,
            one.source and f"{one.source.service} at {one.source.time_of_day}",
            "\n".join(f"{bound.field} (* {bound.scale:g} + {bound.offset:g})" for bound in one.bindings) or None,
            one.slots,
        ]
        for one in feeds
    )
    print_table("Feeds", ["Feed", "Quantity", "Covers", "Fetches", "Bound to", "Slots"], rows, text_columns=5)
    for warning in dict.fromkeys(warning for one in feeds for warning in one.warnings):
        print(f"Warning: {warning}")
