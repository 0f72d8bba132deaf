from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.billing.invoices import issuing
from app.verification.verify import verify
from tests.support.invoices import FEBRUARY, ISSUER, VAT_ID, Invoiced, amounts, quick_pdfs
from tests.support.street import JANUARY, TUESDAY, day_file, money
from tests.support.world import contents

RIGHT = {"ann": ("9.60", "1.92", "11.52"), "bob": ("4.80", "0.96", "5.76"), "cem": ("-14.40", "0.00", "-14.40")}


def test_a_run_issues_what_its_preview_said_and_only_once(street, db):
    before = contents(db)
    preview = street.preview()
    assert contents(db) == before
    assert amounts({one["participant"]: one for one in preview["invoices"]}) == RIGHT
    assert "30 days are without any reading" in " ".join(preview["warnings"])
    invoices = street.run()
    assert amounts(invoices) == RIGHT
    assert [(one["number"], one["kind"]) for one in invoices.values()] == [
        ("INV-2025-00001", "invoice"),
        ("INV-2025-00002", "invoice"),
        ("INV-2025-00003", "self_billed"),
    ]
    assert street.balances() == money(ann="11.52", bob="5.76", cem="-14.40", vat="-2.88")
    assert street.run() == {} and street.receipt["id"] is None
    assert street.verified()


def test_invoicing_leaves_savings_alone_and_shows_on_the_statement(street):
    before = street.settlement("ann")
    street.charges({"name": "Membership", "per": "month", "price": 2})
    street.pay("1.00", invoice_id=street.run()["ann"]["id"])
    assert street.settlement("ann") == before
    (account,) = street.operator.get(f"/v1/participants/{street.ids['ann']}/statement", **JANUARY)["currencies"]
    assert [account[part] for part in ("imbalance", "charges", "vat", "total")] == ["9.60", "2.00", "2.32", "13.92"]


@pytest.mark.slow
def test_a_late_correction_goes_on_the_next_invoice_at_the_old_rate_and_names_the_first(street):
    first = street.run()
    street.operator.call("PUT", "/v1/issuer", ISSUER | {"vat_percent": 10})
    street.read(day_file(A=1, B=1, C=-3))
    street.read(day_file("2025-02-03", A=0, B=1, C=-1))
    second = street.run(FEBRUARY)
    assert amounts(second) == {
        "ann": ("-4.80", "-0.96", "-5.76"),
        "bob": ("4.80", "0.48", "5.28"),
        "cem": ("0.00",) * 3,
    }
    assert second["ann"]["kind"] == "credit_note"
    assert [line["corrects"] for line in street.detail(second["cem"])["lines"]] == [None, first["cem"]["number"]]
    assert street.verified()


def test_days_that_were_never_invoiced_are_left_out_and_named(street):
    assert street.run(FEBRUARY) == {}
    assert "entries from 2025-01-06 to 2025-01-06 were never invoiced" in " ".join(street.receipt["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"street": None, "city": None}, "lacks its street, city"),
        ({"vat_id": "DE136695977"}, "vat_id DE136695977 does not pass"),
        ({"vat_id": "136695976"}, "does not pass"),
        ({"vat_treatment": "exempt"}, "needs vat_reason"),
        ({"vat_treatment": "reverse_charge"}, "needs vat_id"),
        ({"debit_mandate": "M-1"}, "debit_mandate_date"),
    ],
)
def test_a_fault_holds_back_that_member_only_until_it_is_mended(street, fault, reason):
    sound = street.contact("bob")
    street.contact("bob", **fault)
    (held,) = street.preview()["held_back"]
    assert held["participant"] == "bob" and reason in held["reasons"][0]
    assert list(street.run()) == ["ann", "cem"]
    street.contact("bob", **sound)
    later = street.run(FEBRUARY)
    assert amounts(later) == {"bob": RIGHT["bob"]} and later["bob"]["first_day"] == "2025-01-06"


def test_a_stored_iban_that_is_wrong_holds_its_member_back(street, db):
    with db.transaction() as tx:
        tx.execute(text("UPDATE contacts SET iban = 'DE89370400440532013001' WHERE iban LIKE 'DE%'"))
    assert "check digits" in street.preview()["held_back"][0]["reasons"][0]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("fields", "ann_vat", "cem_vat"),
    [
        ({"vat_id": VAT_ID}, "1.92", "-2.88"),
        ({"vat_percent": "13%"}, "1.25", "-1.87"),
        ({"vat_percent": "13", "vat_on": "supplies"}, "1.92", "-1.87"),
        ({"vat_reason": "Small business"}, "0.00", "0.00"),
        ({"vat_treatment": "Reverse charge", "vat_id": VAT_ID}, "0.00", "0.00"),
    ],
)
def test_vat_treatment_belongs_to_the_member(street, fields, ann_vat, cem_vat):
    for name in ("ann", "cem"):
        street.contact(name, **fields)
    invoices = street.run()
    assert [invoices[name]["vat"] for name in ("ann", "bob", "cem")] == [ann_vat, "0.96", cem_vat]


@pytest.mark.slow
def test_a_credit_note_cancels_once_and_the_entries_are_invoiced_again(street):
    wrong = street.run()["ann"]
    street.pay("11.52", invoice_id=wrong["id"])
    note = street.cancel(wrong)
    assert (note["number"], note["kind"], note["total"]) == ("INV-2025-00004", "credit_note", "-11.52")
    assert street.cancel(wrong) == note
    assert "cancels another" in street.operator.refused(
        409, "POST", f"/v1/invoices/{note['id']}/cancel", {"reason": "x"}
    )
    assert street.owed()["ann"] == "-11.52"
    again = street.run()
    assert amounts(again) == {"ann": RIGHT["ann"]} and again["ann"]["state"] == "paid"
    assert street.detail(again["ann"])["lines"][0]["corrects"] is None
    assert street.detail(wrong)["state"] == "cancelled" and "ann" not in street.owed()
    assert street.verified()


@pytest.mark.slow
@pytest.mark.each_engine
def test_runs_that_race_invoice_each_entry_once(street, monkeypatch):
    monkeypatch.setattr("app.billing.invoices.runs.MEMBERS_AT_ONCE", 1)
    street.charges({"name": "Membership", "per": "month", "price": 1})
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda _: street.operator.post("/v1/invoice-runs", JANUARY), range(4)))
    issued = sorted((one for receipt in receipts for one in receipt["invoices"]), key=lambda one: one["number"])
    assert [one["number"][-1] for one in issued] == ["1", "2", "3"]
    assert sorted(Decimal(one["net"]) for one in issued) == [Decimal(net) for net in ("-13.40", "5.80", "10.60")]
    assert street.verified()


@pytest.mark.slow
def test_a_run_that_dies_halfway_is_finished_by_the_next(street, monkeypatch):
    monkeypatch.setattr("app.billing.invoices.runs.MEMBERS_AT_ONCE", 1)
    issue = issuing.issue

    def dying(tx, issuer, run_id, period, drafts):
        issue(tx, issuer, run_id, period, drafts)
        if drafts[0].name == "bob":
            raise ConnectionError("killed before the commit")

    with monkeypatch.context() as patch:
        patch.setattr(issuing, "issue", dying)
        assert street.operator.send("POST", "/v1/invoice-runs", JANUARY).status_code == 500
    assert street.verified()
    assert [one["number"][-1] for one in street.run().values()] == ["2", "3"]
    first = street.operator.get("/v1/invoices")["items"][-1]
    assert street.pdf(first) == b"INV-2025-00001" and street.verified()


def test_a_large_run_is_a_job(street, town, monkeypatch):
    monkeypatch.setattr("app.studies.invoice_jobs.JOB_FROM_MEMBERS", 3)
    answer = street.operator.send("POST", "/v1/invoice-runs", JANUARY)
    assert answer.status_code == 202
    town.work()
    receipt = street.operator.get(f"/v1/jobs/{answer.json()['id']}")["answer"]
    assert amounts({one["participant"]: one for one in receipt["invoices"]}) == RIGHT


@pytest.mark.slow
def test_markets_share_a_document_and_currencies_do_not(street, town):
    for name, currency in (("Second", "EUR"), ("Swiss", "CHF")):
        other = Invoiced(town, members="name\nann", read=False, name=name, currency=currency)
        other.adjust("ann", "1.00")
    street.run()
    own = street.user("ann").get("/v1/invoices")["items"]
    assert sorted((one["currency"], one["net"]) for one in own) == [("CHF", "1.00"), ("EUR", "10.60")]
    assert street.verified()


def test_an_issued_document_cannot_be_changed_and_verify_finds_one_that_was(street, db):
    street.run()
    with pytest.raises(IntegrityError, match="append-only"), db.transaction() as tx:
        tx.execute(text("UPDATE invoices SET net_minor = 1"))
    with db.transaction() as tx:
        tx.execute(text("DROP TRIGGER invoices_no_update" + " ON invoices" * (not db.is_sqlite)))
        tx.execute(text("UPDATE invoices SET net_minor = 1, vat_minor = 1 WHERE sequence = 1"))
    found = " ".join(one.detail for one in verify(db).differences)
    assert (
        "its entries come to 9.60" in found and "another vat_minor" in found and "'vat INV-2025-00001' lacks" in found
    )


def test_a_leaver_is_erased_only_once_its_last_invoice_is_paid(street, town):
    invoice = street.run()["bob"]
    street.read(day_file(TUESDAY, A=0, B=1, C=-1))
    street.operator.call("DELETE", f"{street.path}/members/{street.ids['bob']}")
    erasure = f"/v1/participants/{street.ids['bob']}/erasure"
    assert "not invoiced yet" in street.operator.refused(409, "POST", erasure)
    street.run()
    assert "still owes" in street.operator.refused(409, "POST", erasure)
    street.pay("11.52", participant_id=street.ids["bob"])
    street.operator.post(erasure)
    assert street.detail(invoice)["state"] == "paid"


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("fault", "field"),
    [
        ({"vat_percent": 0.2}, "vat_percent"),
        ({"iban": "AT00"}, "iban"),
        ({"country": "Austria"}, "country"),
        ({"creditor_id": "x"}, "creditor_id"),
    ],
)
def test_a_slip_in_the_issuer_is_named(town, fault, field):
    assert town.operator.refused(422, "PUT", "/v1/issuer", ISSUER | fault).startswith(field)
    assert "no issuer" in town.operator.refused(409, "POST", "/v1/invoice-runs", JANUARY)


def test_an_auction_without_meters_is_invoiced_on_its_awards(town, monkeypatch):
    quick_pdfs(monkeypatch)
    street = Invoiced(town, rule=None, read=False)
    auction = town.auction(street.path)
    street.user("ann").bid(
        auction, {"devices": [{"name": "home", "kind": "load", "carrier": "electricity", "demand_kw": 2}]}
    )
    town.clear(auction)
    (line,) = street.detail(street.run()["ann"])["lines"]
    assert (line["amount"], line["detail"]) == ("1.20", "4.0 kWh taken")
