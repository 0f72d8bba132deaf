"""Against independently computed cases, and against an Austrian grid operator's own split."""

import csv

import pytest

import hubmarket
from tests.shared import shared_case, shared_path
from tests.solvers.settlement.documents import document


@pytest.mark.parametrize("name", ["austria", "belgium-fixed", "belgium-optimal", "pooled"])
def test_the_public_cases(name):
    asked, expected = shared_case(f"settle-{name}")
    found = hubmarket.settle(asked).participants
    for member, entry in expected["participants"].items():
        for field, value in entry.items():
            ours = getattr(found[member], field)
            assert ours == pytest.approx(value, abs=1e-5) if "kwh" in field else abs(float(ours) - value) < 0.011


def test_all_quarter_hours_of_the_austrian_report():
    with shared_path("data/sharing/austria-2023-08.csv").open() as file:
        rows = list(csv.DictReader(file))
    kwh = {heading: [float(row[heading]) for row in rows] for heading in list(rows[0])[1:]}
    members = [{"participant": f"c{n}", "taken_kwh": kwh[f"c{n}_consumption"]} for n in range(1, 6)]
    members += [{"participant": f"p{n}", "given_kwh": kwh[f"p{n}_generation"]} for n in range(1, 5)]
    found = hubmarket.settle(document("pro_rata", *members, slots=2976)).participants
    for n in range(1, 6):
        assert found[f"c{n}"].shared_taken_kwh == pytest.approx(kwh[f"c{n}_covered"], abs=1e-5)
    for n in range(1, 5):
        shared_kwh = [made - left for made, left in zip(kwh[f"p{n}_generation"], kwh[f"p{n}_surplus"], strict=True)]
        assert found[f"p{n}"].shared_given_kwh == pytest.approx(shared_kwh, abs=1e-5)
