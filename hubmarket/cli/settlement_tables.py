"""A settlement, for a person."""

from hubmarket.cli.output import number, print_table
from solvers.settlement.answer import Settlement


def print_settlement(found: Settlement) -> None:
    horizon = found.horizon
    print(f"{found.rule}: {horizon.slots} slots of {horizon.slot_minutes} minutes from {horizon.start}\n")
    shared = ["Shared kWh taken", "Shared kWh given"] if found.rule != "pooled" else []
    rows = (
        [
            name,
            *(number(sum(kwh), 3) for kwh in (bill.shared_taken_kwh, bill.shared_given_kwh) if kwh),
            bill.payment,
            bill.cost,
            bill.alone,
            bill.saved,
        ]
        for name, bill in found.participants.items()
    )
    print_table(f"Members, in {found.currency}", ["Name", *shared, "Pays the operator", "Cost", "Alone", "Saved"], rows)
    print(f"Together they save {found.gain} {found.currency}. All {len(found.checks)} checks hold.")
    for warning in found.warnings:
        print(f"Warning: {warning}")
