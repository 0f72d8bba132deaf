"""A treasurer's first month, from an empty database. HUBMARKET_TEST_MEMBERS=400 walks it at that size."""

import io
import os
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from solvers.horizon import day_horizon
from solvers.replay.example import example_files
from tests.support.invoices import ISSUER
from tests.support.servers import wait_for
from tests.support.street import CONFIG, THREE_HOMES, day_file

pytestmark = pytest.mark.slow
MEMBERS = int(os.environ.get("HUBMARKET_TEST_MEMBERS", "40"))
ISSUER_LABELS = {"Name": "name", "Street and number": "street", "Postcode": "postcode", "City": "city"}
ISSUER_LABELS |= {"Country": "country", "IBAN": "iban", "VAT number": "vat_id"}


def start(operator):
    operator.inspect("start")
    operator.press("Start a cooperative", "link")
    operator.fill("Name", "Street")
    operator.fill("The grid charges per kWh", "0,30")
    operator.fill("The grid pays per kWh", "0,10")
    operator.inspect("tariff")
    operator.press("Create and go on")


def list_the_members(operator):
    lines = [f"home-{n},MP-{n},Side Street {n},8010,Graz,AT" for n in range(MEMBERS)]
    operator.choose("File", "\n".join(["name,metering_point,street,postcode,city,country", *lines]).encode())
    operator.press("Preview")
    operator.inspect("list-preview")
    operator.press("Confirm and store")
    operator.inspect("list")


def read_the_meters(operator):
    """In each quarter of an hour of January, every fourth home gives 0.1 kWh, and the others take 0.1 each."""
    operator.press("Next: upload a meter file", "link")
    net_kwh = {str(n): 0.1 if n % 4 else -0.1 for n in range(MEMBERS)}
    operator.choose("Everyone's readings", day_file("2025-01-01", 15, 31, **net_kwh))
    operator.press("Preview for everyone")
    operator.inspect("meter-file-preview")
    operator.press("Confirm and post")
    # A large file is a job, whose page reloads itself until it is done.
    operator.page.get_by_role("link", name="Next: name the issuer").first.wait_for(timeout=300_000)
    operator.inspect("metered")


def invoice(operator):
    operator.press("Next: name the issuer", "link")
    for label, field in ISSUER_LABELS.items():
        operator.fill(label, ISSUER[field])
    operator.fill("VAT rate %", "20")
    operator.press("Save")
    operator.press("Preview")
    operator.inspect("invoice-preview")
    operator.press("Confirm and issue")
    expect(operator.page.locator("main")).to_contain_text(f"Documents issued: {MEMBERS}", timeout=300_000)


def test_a_month_is_invoiced_within_25_clicks_and_then_paid(platform):
    operator = platform.sign_in("operator")
    for step in (start, list_the_members, read_the_meters, invoice):
        step(operator)
    print(f"{operator.clicks} clicks for {MEMBERS} members, counting each field that is typed into")
    assert operator.clicks <= 25
    invoices = list(platform.client.list_invoices())
    assert len(invoices) == MEMBERS
    # 2,976 slots, in which half of the members' 0.1 kWh come from the grid at 0.30.
    assert sum(one.net for one in invoices) == Decimal("44.64") * MEMBERS

    operator.page.goto(f"/invoice-runs/{next(platform.client.list_invoice_runs()).id}")
    operator.inspect("invoice-run")
    with operator.page.expect_download(timeout=120_000) as download:
        operator.page.get_by_role("link", name="All PDFs").click()
    assert len(zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()) == MEMBERS

    operator.press("Overview", "link")
    assert f"January 2025 {Decimal('14.88') * MEMBERS:,} EUR".replace(",", " ") in operator.text()
    operator.inspect("overview-of-a-month")
    late, *paid = (one for one in invoices if one.total > 0)
    lines = [f"{one.issued_on},{one.total},{one.number}" for one in paid]
    operator.press("Upload the bank's statement", "link")
    operator.choose("File", "\n".join(["date,amount,text", *lines, f"{late.issued_on},-5.00,Shop"]).encode())
    operator.press("Preview")
    operator.press("Confirm and record")
    operator.inspect("bank-file")
    operator.press("Overview", "link")
    assert f"Members owe {late.total} EUR 1 member" in operator.text()


@pytest.mark.thorough
def test_an_unclear_meter_file_a_site_and_a_replay(platform):
    client = platform.client
    market = client.create_market("Street", "community", currency="EUR", timezone="Europe/Berlin", config=CONFIG)
    client.upload_member_list(market.id, THREE_HOMES.encode())
    operator = platform.sign_in("operator")
    operator.page.goto(f"/markets/{market.id}/meters")
    operator.choose("File", day_file(A=2, C=-1).replace(b"taken", b"x").replace(b"given", b"y"))
    operator.fill("Member's name", "ann")
    with operator.page.expect_navigation():
        operator.page.get_by_role("button", name="Preview", exact=True).click()
    operator.inspect("choices")

    cem = platform.sign_in("cem")
    cem.press("Describe your home", "link")
    cem.fill("Electricity used in a year kWh", "2500")
    cem.fill("The battery holds kWh", "5")
    cem.page.get_by_label("The battery can follow a plan").select_option("yes")
    cem.press("Save site")
    auction = client.create_auction(market.id, delivery_date="2099-01-02", gate_closes_at="2099-01-01T00:00:00Z")
    wait_for(lambda: list(client.list_bidders(auction.id)))
    cem.page.goto(f"/auctions/{auction.id}/bid")
    assert "standard household" in cem.text()

    operator.press("Replay", "link")
    files = example_files(day_horizon(date(2025, 5, 20), "Europe/Berlin", 60), 4, 0, 12).values()
    labels = ("Member list", "Meter file for everyone", "What the grid charged, as a file")
    for label, text in zip(labels, files, strict=True):
        operator.choose(label, text.encode())
    operator.fill("The grid pays per kWh", "0.06")
    operator.fill("Time zone", "Europe/Berlin")
    operator.press("Replay")
    expect(operator.page.locator("main")).to_contain_text("Way by way", timeout=60_000)
    operator.inspect("replay")
    operator.press("Report for the board", "link")
    operator.inspect("replay-report")
