import html
import re

import pytest

from tests.support.console import page_of, text_of
from tests.support.invoices import ISSUER, MEMBERS, Invoiced, quick_pdfs
from tests.support.street import JANUARY, Street, day_file


def carried(answer):
    return {
        name: html.unescape(value)
        for name, value in re.findall(r'name="(kept_file|confirm)" value="([^"]*)"', answer.text)
    }


def link(answer, words):
    return html.unescape(re.search(rf'href="([^"]+)">{words}', answer.text)[1])


@pytest.fixture(autouse=True)
def without_pages(monkeypatch):
    quick_pdfs(monkeypatch)


@pytest.mark.slow
def test_a_month_is_closed_from_an_empty_issuer_to_the_last_payment(town, sign_in):
    street = Street(town, "pro_rata", MEMBERS + "\ndee,MP-D,,,,,")
    street.read(day_file(A=2, B=1, C=-4, D=1))
    operator = sign_in()
    assert "Set up the issuer" in text_of(operator.get("/invoices"))
    assert "field-vat_percent-error" in operator.post("/issuer", ISSUER | {"vat_percent": "0,2"}, 422).text
    operator.post("/issuer", ISSUER | {"payment_days": "10"})
    fee = {"charges.0.name": "Grid fee", "charges.0.per": "kwh shared_taken"}
    assert "field-charges.0.price-error" in operator.post(f"{page_of(street.path)}/charges", fee, 422).text
    saved = operator.post(f"{page_of(street.path)}/charges", fee | {"charges.0.price": "0,05"})
    assert 'value="kwh shared_taken" selected' in saved.text and "charges.1.name" in saved.text

    preview = operator.post("/invoices", JANUARY)
    assert "Members pay 21.60 EUR" in text_of(preview) and "dee The address lacks" in text_of(preview)
    operator.post(link(preview, "dee"), {key: ISSUER[key] for key in ("street", "postcode", "city", "country")})
    preview = operator.post("/invoices", JANUARY | carried(preview))
    assert "The figures changed" in text_of(preview)
    run = operator.post("/invoices", JANUARY | carried(preview))
    assert "Documents issued: 4" in text_of(run)
    assert b'<InstdAmt Ccy="EUR">19.20<' in operator.get(link(run, "Transfers")).content

    statement = b"date,amount,text\n2025-01-20,14.40,INV-2025-00001\n2025-01-20,7.20,from bob"
    done = operator.post("/bank-file", carried(operator.post("/bank-file", files={"file": statement})))
    typed = operator.get(link(done, "Record it"))
    fields = dict(re.findall(r'name="(bank_line_id|amount|day)"[^>]* value="([^"]*)"', typed.text))
    assert "recorded for bob" in text_of(operator.post("/payments", fields | {"member": "bob", "payer": "member"}))
    assert "Known already 2" in text_of(operator.post("/bank-file", files={"file": statement}))
    assert "cem INV-2025-00003" in text_of(operator.get("/balances")) and "ann" not in text_of(
        operator.get("/balances")
    )
    assert "vat" in operator.get("/ledger/file.csv", **JANUARY).text and "Bank account" in text_of(
        operator.get("/ledger")
    )
    assert "ledger-posted" in operator.get("/ledger/file.csv", **JANUARY, by="posting").headers["content-disposition"]
    assert "Must be a date" in text_of(operator.get("/ledger/file.csv", 422))


@pytest.mark.slow
def test_a_member_finds_what_it_owes_and_a_cancellation(town, sign_in):
    street = Invoiced(town)
    street.charges({"name": "Grid fee", "per": "kwh", "price": 0.00005})
    invoice = street.run()["ann"]
    ann = sign_in("ann")
    assert "You owe 11.52 EUR Due on Fri 24 Jan 2025" in text_of(ann.get("/"))
    assert "Grid fee kWh taken 0.00005 EUR" in text_of(ann.get(f"{page_of(street.path)}/charges"))
    assert "INV-2025-00002" not in text_of(ann.get("/invoices", participant_id=street.ids["bob"]))
    sign_in().post(f"/invoices/{invoice['id']}/cancel", {"reason": "a wrong address"})
    assert "cancelled by a credit note" in text_of(ann.get(f"/invoices/{invoice['id']}"))


def test_a_large_run_is_followed_as_a_job(town, sign_in, monkeypatch):
    monkeypatch.setattr("app.studies.invoice_jobs.JOB_FROM_MEMBERS", 1)
    Invoiced(town)
    operator = sign_in()
    job = operator.post("/invoices", JANUARY | carried(operator.post("/invoices", JANUARY)))
    town.work()
    assert "INV-2025-00003" in text_of(operator.get(link(operator.get(job.url.path), "Documents and bank files")))
