import json
from contextlib import closing
from datetime import date

import pytest
from playwright.sync_api import expect

import hubmarket
from app.accounts import passwords
from app.core.database import Database
from solvers.horizon import day_horizon
from solvers.replay.example import example_files
from tests.support.console import PASSWORD
from tests.support.invoices import IBANS, ISSUER
from tests.support.servers import wait_for
from tests.support.street import CONFIG, day_file

MEMBERS = f"""name,email,metering_point,from,key,street,postcode,city,country,iban
ann,ann@example.org,MP-A,,50%,Side Street 1,8010,Graz,AT,{IBANS["ann"]}
bob,,MP-B,2025-01-02,50%,,,,,
cem,,MP-C,,,Side Street 3,8010,Graz,AT,{IBANS["cem"]}"""


def close_the_month(operator, choose, market):
    operator.page.goto(f"/markets/{market.id}/meters")
    choose("File", day_file(A=2, C=-1).replace(b"taken", b"x").replace(b"given", b"y"))
    operator.fill("Member's name", "ann")
    with operator.page.expect_navigation():
        operator.page.get_by_role("button", name="Preview", exact=True).click()
    operator.inspect("choices")
    operator.press("Fees", "link")
    operator.fill("Name", "Membership")
    operator.fill("Price EUR", "2")
    operator.press("Save")
    operator.inspect("fees")
    operator.press("Invoices", "link")
    operator.press("Set up the issuer", "link")
    labels = {"Name": "name", "Street and number": "street", "Postcode": "postcode", "City": "city"}
    for label, field in (labels | {"Country": "country", "IBAN": "iban", "VAT number": "vat_id"}).items():
        operator.fill(label, ISSUER[field])
    operator.fill("VAT rate %", "20")
    operator.press("Save")
    operator.fill("First day", "2025-01-01")
    operator.fill("Last day", "2025-01-31")
    operator.press("Preview")
    operator.inspect("invoice-preview")
    operator.press("Confirm and issue")
    operator.inspect("invoice-run")
    operator.press("INV-", "link")
    operator.inspect("invoice")
    operator.page.goto("/bank-file")
    choose("File", f"date,amount,name,iban\n2025-02-10,10.00,Ann,{IBANS['ann']}\n2025-02-10,-5.00,Shop,".encode())
    operator.press("Preview")
    operator.press("Confirm and record")
    operator.inspect("bank-file")
    operator.press("Who still owes what", "link")
    operator.inspect("balances")
    operator.press("Payments", "link")
    operator.inspect("payments")


@pytest.mark.slow
def test_from_a_list_and_one_meter_file_to_savings_invoices_a_site_and_a_replay(deploy, window, tmp_path):
    url = f"sqlite:///{tmp_path}/town.db"
    site = deploy(database_url=url)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    with hubmarket.Client(site.serve(), key) as client:
        market = client.create_market("Street", "community", currency="EUR", timezone="Europe/Berlin", config=CONFIG)

    def signed_in(name):
        with closing(Database(url)) as db:
            passwords.reset(db, name, PASSWORD)
        person = window(site.url)
        person.sign_in(name, PASSWORD)
        return person

    def choose(label, content):
        file = {"name": "upload.csv", "mimeType": "text/csv", "buffer": content}
        operator.page.get_by_label(label, exact=True).set_input_files(file)

    operator = signed_in("operator")
    operator.page.goto(f"/markets/{market.id}/settlement")
    operator.page.get_by_label("Settle meter readings by").select_option("pooled")
    operator.press("Save terms")
    operator.inspect("terms")
    operator.page.goto(f"/markets/{market.id}/member-list")
    choose("File", MEMBERS.encode())
    operator.press("Preview")
    operator.inspect("list-preview")
    operator.press("Confirm and store")
    operator.inspect("list")
    operator.press("Meters", "link")
    choose("Everyone's readings", day_file(days=3, A=2, C=-1))
    operator.press("Preview for everyone")
    operator.inspect("meter-file-preview")
    operator.press("Confirm and post")
    assert operator.inspect("metered") == 2

    close_the_month(operator, choose, market)

    cem = signed_in("cem")
    cem.press("Your invoices", "link")
    cem.inspect("own-invoices")
    cem.page.goto("/")
    expect(cem.page.locator("main")).to_contain_text("14.40")
    cem.inspect("savings")
    cem.page.goto("/statements?from=2025-01-01&to=2025-01-31")
    cem.inspect("statement-with-savings")

    cem.page.goto(f"/markets/{market.id}")
    cem.press("Your site", "link")
    cem.fill("Electricity used in a year kWh", "2500")
    cem.fill("The battery holds kWh", "5")
    cem.page.get_by_label("The battery can follow a plan").select_option("yes")
    cem.press("Save site")
    cem.inspect("site")
    with hubmarket.Client(site.url, key) as client:
        auction = client.create_auction(market.id, delivery_date="2099-01-02", gate_closes_at="2099-01-01T00:00:00Z")
        wait_for(lambda: list(client.list_bidders(auction.id)))
    cem.page.goto(f"/auctions/{auction.id}/bid")
    expect(cem.page.locator("main")).to_contain_text("standard household")
    cem.inspect("site-bid")
    operator.page.goto(f"/markets/{market.id}/sites")
    operator.inspect("sites")

    operator.press("Replay", "link")
    files = example_files(day_horizon(date(2025, 5, 20), "Europe/Berlin", 60), 5, 0, 21).values()
    for label, text in zip(
        ("Member list", "Meter file for everyone", "What the grid charged, as a file"), files, strict=True
    ):
        choose(label, text.encode())
    operator.fill("The grid pays per kWh", "0.06")
    operator.fill("Time zone", "Europe/Berlin")
    operator.inspect("replay-form")
    operator.press("Replay")
    expect(operator.page.locator("main")).to_contain_text("Way by way", timeout=60_000)
    operator.inspect("replay")
    operator.press("Report for the board", "link")
    operator.inspect("replay-report")
