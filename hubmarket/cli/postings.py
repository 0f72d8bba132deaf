"""What the commands that post share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hubmarket.cli.output import number, print_table

if TYPE_CHECKING:
    from hubmarket.client.models import MemberAmount, UnsettledTotal

Preview = Annotated[bool, typer.Option("--preview", help="Show what would happen, and store nothing.")]
CountedBy = Annotated[Literal["delivery", "posting"], typer.Option(help="The day that puts an entry into the period.")]
Price = Annotated[float | None, typer.Option(help="Per kWh.")]


def given_options(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def print_posted(posted: Sequence["MemberAmount"], stored: bool) -> None:
    if posted:
        rows = ([one.name, one.amount] for one in posted)
        print_table("Posted" if stored else "Would post", ["Member", "Pays"], rows)
    if not stored:
        print("This is a preview. Nothing was stored.")


def print_unsettled(totals: Sequence["UnsettledTotal"]) -> None:
    rows = [
        [
            one.market_name,
            one.carrier,
            one.first_day,
            one.last_day,
            one.reason,
            number(one.taken_kwh, 3),
            number(one.given_kwh, 3),
        ]
        for one in totals
    ]
    if rows:
        columns = ["Market", "Carrier", "From", "To", "Why", "kWh taken", "kWh given"]
        print_table("Metered, and not settled", columns, rows, text_columns=5)
