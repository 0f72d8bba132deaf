"""Commands that read other programs' files."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from hubmarket.cli.cases import PANEL
from hubmarket.cli.output import print_json
from hubmarket.cli.uploading import Blank, CalorificValue, RunningTotal, joined
from hubmarket.offline import read_file
from solvers.errors import InvalidInput, Problem, invalid
from solvers.horizon import day_horizon, parse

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
    export_price: Annotated[float | None, typer.Option(help="Per kWh. Without it, the feeder cannot export.")] = None,
    export_kw: float | None = None,
    losses: Annotated[bool, typer.Option("--losses", help="Clear against the AC power flow.")] = False,
) -> None:
    """Print a feeder as the `power` of a network market's config. Options replace what the file says."""
    from app.series.feeder import FeederTerms
    from app.series.feeder_files import import_feeder

    supply = {"import_price": import_price, "import_kw": import_kw, "base_kv": base_kv, "slack_bus": slack_bus}
    supply |= {"export_price": export_price, "export_kw": export_kw, "losses": losses or None}
    volts = {"slack_voltage_pu": slack_voltage_pu, "min_voltage_pu": min_voltage_pu, "max_voltage_pu": max_voltage_pu}
    found = import_feeder(
        read_file(file), read_file(loads) if loads else None, parse(FeederTerms, supply | volts), decimal
    )
    print(*found.notes, sep="\n", file=sys.stderr)
    print_json(found.power)


@commands.command(rich_help_panel=PANEL)
def series(
    file: Annotated[Path, typer.Argument(help="A file of prices, meter readings or weather.")],
    date: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The day to print.")],
    timezone: Annotated[str, typer.Option(help="The market's time zone, such as Europe/Berlin.")],
    slot_minutes: Annotated[int, typer.Option(min=1, max=1440, help="The length of the market's slots.")],
    quantity: Annotated[
        Literal["price", "kw", "kwh", "temperature", "irradiance"],
        typer.Option("--as", help="Per kWh, mean kW, kWh in the slot, degrees C or kW/m2."),
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(help="Part of a heading, a position (#3) or a kind of row. Several are added up."),
    ] = None,
    rows: Annotated[str | None, typer.Option(help="The kind of row, where each time has several.")] = None,
    unit: Annotated[str | None, typer.Option(help="The file's unit, such as Wh or EUR/MWh.")] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="Day or month first.")] = None,
    stamps: Annotated[Literal["start", "end"] | None, typer.Option(help="What a time marks in its interval.")] = None,
    file_timezone: Annotated[str | None, typer.Option(help="The file's own clock, such as UTC+01:00.")] = None,
    step_minutes: Annotated[int | None, typer.Option(help="How long each row lasts.")] = None,
    year: Annotated[int | None, typer.Option(help="The year for dates without one, or for a typical year.")] = None,
    decimal: Decimal = None,
    encoding: Annotated[str | None, typer.Option(help="The encoding of a text file, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    allow_missing: Annotated[bool, typer.Option("--allow-missing", help="Print null for a missing slot.")] = False,
    running_total: RunningTotal = None,
    blank: Blank = None,
    calorific_value: CalorificValue = None,
    kind: Annotated[
        Literal["taken", "given", "net"] | None, typer.Option(help="Which of a meter's energies is wanted.")
    ] = None,
) -> None:
    """Print one day of a file as a JSON list. How the file was read goes to stderr."""
    from app.series.reader import SeriesOptions, read_series
    from app.series.sheets import read_table_file

    horizon = day_horizon(date.date(), timezone, slot_minutes)
    what = {
        "column": joined(column),
        "rows": rows,
        "unit": unit,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    when = {"date_order": date_order, "stamps": stamps, "file_timezone": file_timezone, "step_minutes": step_minutes}
    more = {"year": year, "running_total": running_total, "blank": blank, "calorific_value": calorific_value}
    try:
        options = parse(SeriesOptions, what | when | more)
        found = read_series(read_table_file(file), quantity, timezone, slot_minutes, options, kind)
    except InvalidInput as error:
        raise InvalidInput(
            *(_as_flag(p) if p.field in (*SeriesOptions.model_fields, "kind") else p for p in error.problems),
            question=error.question,
        ) from None
    print(*found.report.sentences, sep="\n", file=sys.stderr)
    values = found.on(horizon)
    missing = [slot for slot, value in enumerate(values) if value is None]
    if missing and not allow_missing:
        firsts, lasts = ([slot for slot in missing if slot + side not in missing] for side in (-1, 1))
        runs = (" to ".join(map(horizon.label, sorted({a, b}))) for a, b in zip(firsts, lasts, strict=True))
        cause = f"{len(missing)} of the {horizon.slots} slots of {date:%Y-%m-%d} are missing: {', '.join(runs)}"
        raise invalid("--date", f"{cause}; --allow-missing prints null for them")
    print_json(values)


def _as_flag(problem: Problem) -> Problem:
    flag = f"--{problem.field.replace('_', '-')}"
    return Problem(
        flag,
        problem.cause.replace(f"set {problem.field}", f"set {flag}").replace("turn it off", f"set --no-{flag[2:]}"),
    )
