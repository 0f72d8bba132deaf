"""The file and the options for reading it, as feeds and drafts take them."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from solvers.errors import invalid, printable

AllowDuplicate = Annotated[
    bool, typer.Option("--allow-duplicate", help="Take readings that another member or market has too.")
]
File = Annotated[Path, typer.Argument(help="A CSV or Excel file, or one in a standard format.")]
Reading = Annotated[
    list[str] | None, typer.Option("--read", metavar="OPTION=VALUE", help="Settles what the file leaves open.")
]
RunningTotal = Annotated[bool | None, typer.Option(help="Read the differences of a meter's running total.")]
Blank = Annotated[Literal["missing", "zero"] | None, typer.Option(help="What an empty cell stands for.")]
CalorificValue = Annotated[float | None, typer.Option(help="For gas by volume: the kWh in a cubic metre.")]


def joined(columns: list[str] | None) -> str | None:
    """As the reader takes several columns."""
    return " + ".join(columns) if columns else None


def query_options(pairs: list[str] | None, **options: Any) -> dict[str, Any]:
    for pair in pairs or []:
        option, equals, value = pair.partition("=")
        option = option.replace("-", "_")
        if option == "column" and option in options:
            options[option] = joined([options[option], value])
            continue
        if not equals or option in (*options, "name", "file", "market_id", "auction_id", "members", "meters", "prices"):
            raise invalid("--read", f"'{printable(pair)}' must be an option of the reader, as in decimal=,")
        options[option] = value
    return options
