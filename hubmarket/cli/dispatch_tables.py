"""A dispatch, for a person."""

from hubmarket.cli.output import number, print_table
from solvers.dispatch.answer import Dispatch


def print_dispatch(answer: Dispatch) -> None:
    appliances = sum(len(plans) for plans in answer.plans.values())
    print(f"{appliances:,} appliances in {len(answer.plans):,} households, under {answer.control} control\n")
    slots = zip(answer.award_kwh, answer.reduction_kwh, answer.deviation_kwh, answer.shortfall_kwh, strict=True)
    print_table(
        "Slots with an award (--json prints each appliance's plan)",
        ["Start", "Award, kWh", "Reduction, kWh", "Deviation, kWh", "Shortfall, kWh"],
        ([f"{answer.horizon.slot_start(n):%H:%M}", *map(number, kwh)] for n, kwh in enumerate(slots) if kwh[0]),
    )
    totals = {
        "Worst deviation, kWh": number(answer.quality.worst_deviation_kwh),
        f"Compensation, {answer.currency}": answer.total_compensation,
        f"Boiler's result, {answer.currency}": answer.boiler.result if answer.boiler else None,
        "Peak before, kW": number(max(answer.load_kw.before)),
        "Peak after, kW": number(max(answer.load_kw.after)),
        "PAR before": number(answer.par.before),
        "PAR after, with the rebound": number(answer.par.after),
        "Checks that hold": f"{sum(check.holds for check in answer.checks)} of {len(answer.checks)}",
    }
    print_table("Totals", ["Figure", "Value"], totals.items())
    for warning in answer.warnings:
        print(f"Warning: {warning}")
