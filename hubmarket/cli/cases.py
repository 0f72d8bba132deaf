"""Commands that work on case files, with no server."""

from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import typer

from hubmarket import offline
from hubmarket.cli.output import AsJson, print_json, progress_lines, save
from hubmarket.cli.result_tables import print_comparison, print_result
from solvers.cases import example_case
from solvers.errors import invalid
from solvers.horizon import Horizon, day_horizon
from solvers.mechanism import Options
from solvers.rules_versions import CURRENT_RULES

commands = typer.Typer()
PANEL = "With no server"
A_WINTER_DAY = datetime.fromisoformat("2025-01-15")
CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="A case as a JSON file.")]


@commands.command(rich_help_panel=PANEL)
def clear(
    case: CaseFile,
    pricing: Annotated[str | None, typer.Option(metavar="RULE", help="Replaces the case's pricing rule.")] = None,
    method: Annotated[Literal["fast", "plain"], typer.Option(help="plain is the slow reference model.")] = "fast",
    distributed: Annotated[bool, typer.Option("--distributed", help="By rounds of ADMM, in this process.")] = False,
    rules_version: Annotated[int, typer.Option(help="That of a stored result, to reproduce it.")] = CURRENT_RULES,
    time_limit_seconds: Annotated[float, typer.Option(help="Give up after this long.")] = Options.clearing_seconds,
    as_json: AsJson = False,
) -> None:
    """Clear a case."""
    result = offline.clear(
        case,
        pricing=pricing,
        method=method,
        distributed=distributed,
        progress=progress_lines(),
        rules_version=rules_version,
        time_limit_seconds=time_limit_seconds,
    )
    (print_json if as_json else print_result)(result)


@commands.command(rich_help_panel=PANEL)
def compare(case: CaseFile, as_json: AsJson = False) -> None:
    """Clear a case under each pricing rule, and show them side by side."""
    (print_json if as_json else print_comparison)(offline.compare(case, progress=progress_lines()))


@commands.command(rich_help_panel=PANEL)
def advise(
    case: CaseFile,
    method: Annotated[Literal["fast", "kkt"] | None, typer.Option(help="kkt is the paper's own, and slow.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find an energy hub's best bid in a network market."""
    from hubmarket.cli.advice_tables import print_advice

    (print_json if as_json else print_advice)(offline.advise(case, method=method, progress=progress_lines()))


@commands.command(rich_help_panel=PANEL)
def dispatch(
    file: Annotated[Path, typer.Argument(help="A fleet and its award, as a JSON file.")],
    bid: Annotated[bool, typer.Option("--bid", help="Print the bid that the fleet can deliver instead.")] = False,
    as_json: AsJson = False,
) -> None:
    """Plan how a fleet of appliances delivers a demand response award."""
    from hubmarket.cli.dispatch_tables import print_dispatch
    from solvers.dispatch.bidding import bid_from_fleet
    from solvers.dispatch.request import parse_request

    if not bid:
        (print_json if as_json else print_dispatch)(offline.dispatch(file, progress=progress_lines()))
        return
    document = offline.load(file)
    request = parse_request({"award_kwh": 0, **document} if isinstance(document, dict) else document)
    print_json(bid_from_fleet(request.fleet, request.local_horizon))


@commands.command(rich_help_panel=PANEL)
def settle(
    file: Annotated[Path, typer.Argument(help="A settlement document, as a JSON file.")],
    rule: Annotated[
        Literal["pooled", "pro_rata", "fixed", "optimal"] | None, typer.Option(help="Replaces the document's rule.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Settle a community's meters, pooled or by a key."""
    from hubmarket.cli.settlement_tables import print_settlement

    (print_json if as_json else print_settlement)(offline.settle(file, rule=rule))


@commands.command(rich_help_panel=PANEL)
def example(
    mechanism: Annotated[
        str, typer.Argument(help="A mechanism, such as hub_auction; or advice, dispatch, settlement or replay.")
    ],
    bidders: Annotated[int, typer.Option(min=0, max=100_000)] = 8,
    day: Annotated[datetime, typer.Option("--date", formats=["%Y-%m-%d"])] = A_WINTER_DAY,
    timezone: str = "Europe/Berlin",
    slot_minutes: Annotated[int, typer.Option(min=1, max=1440)] = 60,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Print a synthetic case, to clear or to start your own from. `replay` writes three files instead."""
    if mechanism == "replay":
        _write_replay_files(day_horizon(day.date(), timezone, slot_minutes), bidders, seed)
        return
    if mechanism in ("advice", "dispatch", "settlement"):
        examples = import_module(f"solvers.{mechanism}.example")
        print_json(examples.example_request(day_horizon(day.date(), timezone, slot_minutes), seed))
        return
    print_json(example_case(mechanism, day.date(), timezone, slot_minutes, bidders, seed))


def _write_replay_files(first_day: Horizon, members: int, seed: int) -> None:
    from solvers.replay.example import example_files

    files = {Path(f"example-{name}"): text.encode() for name, text in example_files(first_day, members, seed).items()}
    for path, content in files.items():
        if path.exists() and offline.read_file(path) != content:
            raise invalid(str(path), "is there already, and differs; move it away first")
    for path, content in files.items():
        save(path, content)
