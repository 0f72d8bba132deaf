"""Damages the records of days that are settled as a whole, and sees it named."""

import pytest

from tests.app.verification.test_verification import differences, swap, tamper
from tests.support.street import TARIFF, Street, day_file

ANN = "participant_id = (SELECT id FROM participants WHERE name = 'ann')"
DAMAGE = {
    "ann's payment is stored as 0.01": f"UPDATE member_days SET paid_minor = 1 WHERE {ANN}",
    "ann's cost alone is stored as 0.01": f"UPDATE member_days SET alone_minor = 1 WHERE {ANN}",
    "ann's settlement is stored as": f"DELETE FROM daily_readings WHERE version = 2 AND {ANN}",
    "the grid bill is settled at 0.01": "UPDATE settled_days SET external_minor = 1",
    "the dashboard's gain_minor is 1480": swap("settled_days", "summary", '"gain_minor":', '"gain_minor":1'),
    "bob's settlement is stored as": "DELETE FROM metering_points WHERE code = 'MP-B'",
    "cem's settlement is stored as": swap("settlement_terms", "document", "0.3", "0.4"),
    "'day 2025-01-06 2' sums to": f"UPDATE ledger_entries SET amount_minor = 5 WHERE {ANN}",
    "'day 2025-01-06 2' is missing": "UPDATE postings SET delivery_date = '2025-01-07' WHERE kind = 'correction'",
    "the posting 'day 2025-01-06 1'": "DELETE FROM settled_days",
}


@pytest.mark.slow
@pytest.mark.parametrize("complaint", DAMAGE)
def test_damage_is_named(town, db, complaint):
    street = Street(town, terms={"tariff": TARIFF})
    street.read(day_file(A=2, B=1, C=-1))
    street.read(day_file(A=3))
    assert differences(db) == []
    tamper(db, DAMAGE[complaint])
    assert complaint in "\n".join(differences(db))
