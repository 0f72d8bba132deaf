"""Commands that read other programs' files."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from hubmarket.cli.cases import PANEL
from hubmarket.cli.output import print_json
from hubmarket.offline import read_file
from solvers.horizon import parse

commands = typer.Typer()
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark, where the file leaves it open.")]


@commands.command(rich_help_panel=PANEL)
def feeder(
    file: Annotated[Path, typer.Argument(help="A pandapower JSON file, or a table of lines.")],
    import_price: Annotated[float, typer.Option(help="Per kWh at the slack bus.")],
    loads: Annotated[Path | None, typer.Argument(help="The table of loads that goes with a table of lines.")] = None,
    import_kw: float | None = None,
    base_kv: float | None = None,
    slack_bus: str | None = None,
    slack_voltage_pu: float | None = None,
    min_voltage_pu: float | None = None,
    max_voltage_pu: float | None = None,
    decimal: Decimal = None,
) -> None:
    """Print a feeder as the `power` of a network market's config. Options replace what the file says."""
    from app.feeders.feeder import FeederTerms
    from app.feeders.importing import import_feeder

    supply = {"import_price": import_price, "import_kw": import_kw, "base_kv": base_kv, "slack_bus": slack_bus}
    volts = {"slack_voltage_pu": slack_voltage_pu, "min_voltage_pu": min_voltage_pu, "max_voltage_pu": max_voltage_pu}
    found = import_feeder(
        read_file(file), read_file(loads) if loads else None, parse(FeederTerms, supply | volts), decimal
    )
    print(*found.notes, sep="\n", file=sys.stderr)
    print_json(found.power)
