"""Whatever happens in whatever order, the documents and the payments come to each member's balance in the ledger."""

from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.invoices import FEBRUARY, IBANS, VAT_ID
from tests.support.street import JANUARY, day_file
from tests.support.world import restorer

NAMES = st.sampled_from(list(IBANS))
DAYS = st.sampled_from(["2025-01-06", "2025-01-31", "2025-02-03"])
AMOUNTS = st.integers(-2_000, 2_000).filter(bool).map(lambda cents: f"{cents / 100:.2f}")
KWH = st.integers(-3_000, 3_000).map(lambda wh: wh / 1_000)
PERIODS = [JANUARY, FEBRUARY, {"from": "2025-01-20", "to": "2025-02-10"}]
CHARGES = [
    {"name": "Membership", "per": "month", "price": 1.99},
    {"name": "Grid fee", "per": "kwh", "energy": "shared_taken", "price": 0.0333, "vat_percent": 7},
]
STEPS = st.one_of(
    st.tuples(st.just("run"), st.sampled_from(PERIODS)),
    st.tuples(st.just("read"), DAYS, KWH, KWH, KWH),
    st.tuples(st.just("adjust"), NAMES, AMOUNTS, DAYS),
    st.tuples(st.just("charge"), st.integers(0, 2), st.sampled_from([None, "equally", "by_kwh"])),
    st.tuples(st.just("contact"), NAMES, st.sampled_from([{"city": None}, {"vat_id": VAT_ID}, {"vat_percent": "5.5"}])),
    st.tuples(st.just("cancel"), st.integers(0, 9)),
    st.tuples(st.just("pay"), st.integers(0, 9), AMOUNTS),
)


def take(street, step, *given):
    issued = [one for one in street.operator.get("/v1/invoices")["items"] if not one["cancels_id"]]
    if step == "run":
        foreseen = [one["total"] for one in street.preview(*given)["invoices"]]
        assert [one["total"] for one in street.run(*given).values()] == foreseen
    elif step == "read":
        street.read(day_file(given[0], **dict(zip("ABC", given[1:], strict=True))))
    elif step == "adjust":
        street.adjust(*given)
    elif step == "charge":
        street.charges(*CHARGES[: given[0]], return_surplus=given[1], first_day="2025-01-01")
    elif step == "contact":
        street.contact(given[0], **given[1])
    elif issued and step == "cancel":
        street.cancel(issued[given[0] % len(issued)])
    elif issued:
        street.pay(given[1], invoice_id=issued[given[0] % len(issued)]["id"])


def vat_by_hand(lines):
    nets = Counter()
    for line in lines:
        nets[line["vat_percent"]] += Decimal(line["amount"])
    return sum((net * Decimal(str(rate)) / 100).quantize(Decimal("0.01"), ROUND_HALF_UP) for rate, net in nets.items())


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.slow
@pytest.mark.parametrize("examples", [10, pytest.param(40, marks=pytest.mark.thorough)])
def test_invoices_equal_the_ledger_to_the_cent(street, town, db, examples):
    street.run()
    restore = restorer(db)

    @settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    @given(st.lists(STEPS, min_size=6, max_size=12))
    def check(steps):
        restore()
        for step in steps:
            town.clock.advance(minutes=1)
            take(street, *step)
        for name in IBANS:
            street.contact(name, city="Graz")
        street.run({"from": "2025-01-01", "to": "2025-02-28"})
        documents = [street.detail(one) for one in street.operator.get("/v1/invoices")["items"]]
        assert [int(one["number"][-5:]) for one in documents] == list(range(len(documents), 0, -1))
        due = Counter()
        for one in documents:
            assert Decimal(one["vat"]) == vat_by_hand(one["lines"])
            due[one["participant"]] += Decimal(one["total"])
        for payment in street.operator.get("/v1/payments")["items"]:
            due[payment["participant"]] -= Decimal(payment["amount"])
        for name in IBANS:
            assert due[name] == street.balances().get(name, 0) == Decimal(street.owed().get(name, 0))
        assert street.verified()

    check()
