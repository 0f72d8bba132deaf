"""A result, for a person."""

from hubmarket.cli.output import number, print_table
from solvers.comparison import Comparison
from solvers.explain.figures import figures, heading, numeric_keys
from solvers.fields import CARRIERS
from solvers.result import Result


def print_result(result: Result) -> None:
    horizon = result.horizon
    currency = result.currency
    rule = f" under {result.pricing}" if result.pricing else ""
    print(f"{result.mechanism}{rule}: {horizon.slots} slots of {horizon.slot_minutes} minutes from {horizon.start}\n")
    _print_participants(result)
    print_table(
        "Slots",
        ["Start", "Load before, kW", "Load after, kW", *(f"{carrier}, {currency}/kWh" for carrier in result.prices)],
        (
            [
                f"{horizon.slot_start(slot):%H:%M}",
                number(result.load_kw.before[slot]),
                number(result.load_kw.after[slot]),
                *(number(prices[slot], 4) for prices in result.prices.values()),
            ]
            for slot in range(horizon.slots)
        ),
    )
    print_table("Totals", ["Figure", "Value"], _totals(result).items())
    for warning in result.warnings:
        print(f"Warning: {warning}")


def _print_participants(result: Result) -> None:
    entries = result.participants.values()
    carriers = [carrier for carrier in CARRIERS if any(carrier in entry.energy_kwh for entry in entries)]
    keys = numeric_keys(entry.extra for entry in entries)
    print_table(
        "Participants",
        [
            "Name",
            *(f"{c}, kWh" for c in carriers),
            *(heading(key) for key in keys),
            f"Pays, {result.currency}",
        ],
        (
            [
                name,
                *(number(sum(entry.energy_kwh.get(carrier, []))) for carrier in carriers),
                *(number(entry.extra.get(key)) for key in keys),
                entry.payment,
            ]
            for name, entry in result.participants.items()
        ),
    )


def print_comparison(comparison: Comparison) -> None:
    results = {rule.pricing: rule.result for rule in comparison.rules if rule.result}
    names = list(next(iter(results.values())).participants)
    rules = [result.participants for result in results.values()]
    for key in numeric_keys(entry.extra for entries in rules for entry in entries.values()):
        rows = [[name, *(number(entries[name].extra.get(key)) for entries in rules)] for name in names]
        if any(len(set(row[1:])) > 1 for row in rows):
            print_table(heading(key), ["Name", *results], rows)
    rows = [[name, *(entries[name].payment for entries in rules)] for name in names]
    print_table(f"Pays, {comparison.currency}", ["Name", *results], rows)
    totals = [_totals(result) for result in results.values()]
    keys = {key: None for column in totals for key in column}
    print_table("Totals", ["Figure", *results], ([key, *(column.get(key) for column in totals)] for key in keys))
    for rule in comparison.rules:
        for note in rule.result.warnings if rule.result else [f"no result: {rule.reason}"]:
            print(f"Under {rule.pricing}: {note}")


def _totals(result: Result) -> dict[str, str | None]:
    return {
        f"Welfare, {result.currency}": number(result.welfare),
        f"External cost, {result.currency}": result.external_cost,
        f"Operator's surplus, {result.currency}": result.operator_surplus,
        "PAR before": number(result.par.before),
        "PAR after": number(result.par.after),
        "Checks that hold": f"{sum(check.holds for check in result.checks)} of {len(result.checks)}",
        **figures(result.details),
    }
