import json
import shlex
import zipfile
from pathlib import Path

import pytest

from tests.hubmarket.test_client import live  # noqa: F401
from tests.setup.test_docs import examples
from tests.support.invoices import MEMBERS, quick_pdfs
from tests.support.street import CONFIG, day_file


@pytest.mark.slow
def test_the_invoice_and_payment_pages_commands_run_as_written(run, monkeypatch, live):  # noqa: F811
    quick_pdfs(monkeypatch)
    client = live.operator
    market = client.create_market("Town", "community", currency="EUR", timezone="Europe/Berlin", config=CONFIG)
    client.upload_member_list(market.id, MEMBERS.replace("ann", "home-1").encode())
    client.put_settlement_terms(market.id, "pro_rata")
    client.upload_meter_file(market.id, day_file(A=2, B=1, C=-3))
    monkeypatch.setenv("HUBMARKET_URL", live.url)
    monkeypatch.setenv("HUBMARKET_API_KEY", live.operator_key)
    monkeypatch.setattr("app.studies.invoice_jobs.JOB_FROM_MEMBERS", 1)
    Path("charges.json").write_text(examples("run/invoices.md", "json")[0])

    def as_written(block):
        done = [run(*shlex.split(line)[1:]) for line in block.splitlines()]
        assert [one.status for one in done] == [0] * len(done), [one.err for one in done]
        return done

    first, _, _, fees = as_written(examples("run/invoices.md", "sh")[0])
    assert "has no IBAN" in first.err and "Grid fee" in fees.out
    preview, issued, _ = as_written(examples("run/invoices.md", "sh")[1])
    assert "15.65" in preview.out and "15.65" in issued.out
    number = next(one.number for one in client.list_invoices() if one.participant == "bob")
    assert f"{number}.pdf" in zipfile.ZipFile("january.zip").namelist()

    Path("statement.csv").write_text(f"date,amount,text\n2025-02-09,4.02,{number}")
    done = as_written(examples("run/invoices.md", "sh")[2].replace("INV-2025-00001", number))
    assert "Matched 1" in done[2].out and "bob" not in done[4].out and "15.65" in done[4].out
    assert "12.00" in Path("transfers.xml").read_text() and number in Path("ledger.csv").read_text()

    payment = json.loads(run("payment", "list", "--participant", "bob", "--json").out)[0]
    assert run("payment", "reverse", payment["id"], "--reason", "a slip").status == 0
    assert "credit_note" in run("invoice", "cancel", number, "--reason", "a slip").out
    assert run("invoice", "pdf", number, "--output", "one.pdf").status == 0 and number in run("invoice", "list").out
    assert run("invoice", "pdf", "INV-1", "--output", "one.pdf").status == 2
    assert "check digits" in run("contact", "bob", "iban=DE89370400440532013001").err
