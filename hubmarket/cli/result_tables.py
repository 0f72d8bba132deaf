"""A result, for a person."""

from hubmarket.cli.output import number, print_table
from solvers.fields import CARRIERS
from solvers.result import Result


def print_result(result: Result) -> None:
    horizon, currency = result.horizon, result.currency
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
    totals = {
        f"Welfare, {currency}": number(result.welfare),
        f"External cost, {currency}": result.external_cost,
        f"Operator's surplus, {currency}": result.operator_surplus,
        "PAR before": number(result.par.before),
        "PAR after": number(result.par.after),
        "Checks that hold": f"{sum(check.holds for check in result.checks)} of {len(result.checks)}",
    }
    figures = {key.replace("_", " ").capitalize(): _figure(value) for key, value in result.details.items()}
    print_table("Totals", ["Figure", "Value"], (totals | {k: v for k, v in figures.items() if v}).items())
    for warning in result.warnings:
        print(f"Warning: {warning}")


def _print_participants(result: Result) -> None:
    entries = result.participants.values()
    carriers = [carrier for carrier in CARRIERS if any(carrier in entry.energy_kwh for entry in entries)]
    figures = list({key: None for entry in entries for key, value in entry.extra.items() if isinstance(value, float)})
    print_table(
        "Participants",
        [
            "Name",
            *(f"{c}, kWh" for c in carriers),
            *(key.replace("_", " ") for key in figures),
            f"Pays, {result.currency}",
        ],
        (
            [
                name,
                *(number(sum(entry.energy_kwh.get(carrier, []))) for carrier in carriers),
                *(number(entry.extra.get(key)) for key in figures),
                entry.payment,
            ]
            for name, entry in result.participants.items()
        ),
    )


def _figure(value: object) -> str | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.6g}"
    return str(value) if isinstance(value, int | str) else None
