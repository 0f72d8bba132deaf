"""`hubmarket replay`: what each way of sharing would have cost a community, with no server."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubmarket import offline
from hubmarket.cli.cases import PANEL
from hubmarket.cli.output import AsJson, number, print_json, print_table, progress_lines, save
from hubmarket.cli.uploading import Reading, query_options
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from solvers.replay.answer import Replay

commands = typer.Typer()
DAY = "YYYY-MM-DD"


@commands.command(rich_help_panel=PANEL)
def replay(
    members: Annotated[Path, typer.Argument(help="The member list.")],
    meters: Annotated[Path, typer.Argument(help="One meter file for everyone.")],
    export_price: Annotated[float, typer.Option(help="What the grid pays for a kWh.")],
    currency: Annotated[str, typer.Option()],
    timezone: Annotated[str, typer.Option()],
    prices: Annotated[Path | None, typer.Option(help="A file of what the grid charges.")] = None,
    import_price: Annotated[float | None, typer.Option(help="One price per kWh, in place of --prices.")] = None,
    first_day: Annotated[str | None, typer.Option("--from", metavar=DAY, help="By default, after a week.")] = None,
    last_day: Annotated[str | None, typer.Option("--to", metavar=DAY, help="By default, the file's last.")] = None,
    way: Annotated[
        list[str] | None, typer.Option(help="alone, a key, or a community's pricing rule. By default all.")
    ] = None,
    output: Annotated[list[Path] | None, typer.Option(help="Also write a report (.html) or a table (.csv).")] = None,
    read: Reading = None,
    as_json: AsJson = False,
) -> None:
    """Show what each way of sharing would have saved a community, from its member list and meter file."""
    from app.studies import replay_report

    for path in output or []:
        if path.suffix.lower() not in (".html", ".csv") or not path.parent.is_dir():
            raise invalid("--output", f"'{printable(str(path))}' must end in .html or .csv, in a folder that exists")
    tariff = {"currency": currency, "export_price": export_price, "import_price": import_price}
    period = {"timezone": timezone, "first_day": first_day, "last_day": last_day}
    options = query_options(read, **tariff, **period, **({"ways": way} if way else {}), progress=progress_lines())
    answer = offline.replay(members, meters, prices, **options)
    (print_json if as_json else _print_replay)(answer)
    with redirect_stdout(sys.stderr):
        for path in output or []:
            save(path, replay_report.render(answer, "csv" if path.suffix.lower() == ".csv" else "html").content)


def _print_replay(answer: "Replay") -> None:
    def percent(share: float | None) -> str | None:
        return None if share is None else f"{share:.1%}"

    rows: list[list[object]] = [
        [
            name,
            way.cost,
            way.saved,
            len(way.losers),
            percent(way.self_sufficiency),
            number(way.peak_kw, 1),
            number(way.par),
        ]
        for name, way in answer.ways.items()
    ]
    rows.append(["perfect foresight", answer.perfect_foresight.cost, answer.perfect_foresight.saved, *[None] * 4])
    title = f"{answer.first_day} to {answer.last_day}, in {answer.currency}"
    print_table(title, ["Way", "Cost", "Saved", "Losers", "Self-sufficiency", "Peak kW", "PAR"], rows)
    ways = {name: way for name, way in answer.ways.items() if name != "alone"}
    if ways:
        members = next(iter(ways.values())).members
        saved = ([member, *(way.members[member].saved for way in ways.values())] for member in members)
        print_table("Saved against going alone", ["Member", *ways], saved)
    notes = list(answer.assumptions)
    for name, way in ways.items():
        notes += [f"{name}, {text}" for text in way.warnings]
        if float(way.operator_deficit) > 0:
            notes.append(f"{name} leaves {way.operator_deficit} of the grid's bills to the operator.")
    notes += [
        f"{gap.member} lacks {gap.slots:,} readings between {gap.first_day} and {gap.last_day}; forecasts stand in."
        for gap in answer.gaps
    ]
    for note in notes:
        print(printable(note, 2_000), file=sys.stderr)
