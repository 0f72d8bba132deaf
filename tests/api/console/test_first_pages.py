"""What an operator and a household read first, and that a member's pages agree with its invoice."""

import pytest

from tests.support.console import page_of, text_of
from tests.support.invoices import Invoiced, quick_pdfs
from tests.support.street import CONFIG, CONNECTION, JANUARY, MONDAY, Street, day_file, load_of
from tests.support.town import wants


@pytest.fixture
def engine():
    return "sqlite"


@pytest.fixture(autouse=True)
def without_pages(monkeypatch):
    quick_pdfs(monkeypatch)


def test_the_operator_reads_what_to_do_what_was_saved_and_who_owes(town, sign_in):
    street = Invoiced(town)
    town.clock.advance(days=25)
    shown = text_of(sign_in().get("/"))
    assert "Street has no meter readings from Tue 7 Jan 2025 on" in shown
    assert "January 2025 is not invoiced yet" in shown
    assert "January 2025, up to day 6 14.40 EUR 72 kWh shared" in shown

    invoices = street.run()
    street.pay("5.76", "2025-02-04", invoice_id=invoices["bob"]["id"])
    town.clock.advance(days=15)
    shown = text_of(sign_in().get("/"))
    assert "not invoiced yet" not in shown and "1 member has not paid in time" in shown
    assert "Members owe 11.52 EUR 1 member You owe members 14.40 EUR" in shown and "ann Overdue 11.52 EUR" in shown


@pytest.mark.slow
def test_a_community_leads_with_its_gain_and_gives_welfare_a_baseline(town, sign_in):
    street = Street(town)
    for day in (MONDAY, "2025-01-07"):
        auction = town.auction(street.path, delivery_date=day)
        street.user("ann").bid(auction, load_of(2))
        street.user("cem").bid(auction, load_of(-1))
        town.clear(auction)
    operator = sign_in()
    assert town.operator.get(f"{street.path}/dashboard")["totals"]["gain"] == pytest.approx(9.6)
    assert "9.60 EUR gained -14.40, and alone -24.00" in text_of(operator.get("/"))
    assert "Gained together 9.60 EUR" in text_of(operator.get(f"{page_of(street.path)}/trends"))
    shown = text_of(operator.get(f"{page_of(auction)}/result"))
    assert shown.index("Gained together 4.80 EUR") < shown.index("-7.20 EUR") < shown.index("Alone: -12.00 EUR")


@pytest.mark.slow
def test_after_a_fall_back_the_headings_name_the_rule_that_was_applied(town, sign_in):
    homes = "name\n" + "\n".join(f"home-{n}" for n in range(17))
    street = Street(town, members=homes, config=CONFIG | {"pricing": "nucleolus", "time_limit_seconds": 1e-9})
    auction = town.auction(street.path, delivery_date=MONDAY)
    for n, name in enumerate(street.ids):
        street.user(name).bid(auction, load_of(n - 7.5))
    town.clear(auction)
    assert town.operator.get(f"{auction}/result")["details"]["shared_by"] == "uniform"
    shown = text_of(sign_in().get(f"{page_of(auction)}/result"))
    assert "Uniform pricing" in shown and "Nucleolus pricing" not in shown


@pytest.mark.slow
def test_no_page_of_a_member_contradicts_its_invoice(town, sign_in):
    """cem bid to give and then took; bob sent no bid."""
    street = Invoiced(town, "pooled", read=False)
    visitors = {name: sign_in(name) for name in ("bob", "cem")}
    auction = town.auction(street.path, delivery_date=MONDAY)
    street.user("ann").bid(auction, load_of(2))
    street.user("cem").bid(auction, load_of(-1))
    town.clear(auction)
    street.read(day_file(A=2, B=1, C=0.5))
    invoices = street.run()
    for name, visitor in visitors.items():
        net = invoices[name]["net"]
        total = invoices[name]["total"]
        assert f"You owe {total} EUR" in text_of(visitor.get("/"))
        assert f"Billed {total} EUR" in text_of(visitor.get("/statements", **JANUARY))
        assert f"You pay {net} EUR After meter readings, without fees and VAT" in text_of(visitor.get(page_of(auction)))
        for path in (f"{page_of(auction)}/result", f"{page_of(street.path)}/trends"):
            shown = text_of(visitor.get(path))
            assert f"Your energy cost {net} EUR" in shown, path
            assert "You receive" not in shown and "charges you nothing" not in shown, path


def test_a_household_reads_tomorrows_cheap_hours_and_its_batterys_plan(town, sign_in):
    prices = [0.3] * 2 + [0.1] * 2 + [0.3] * 14 + [0.5] * 2 + [0.3] * 4
    street = Street(town, config=CONFIG | {"connections": [CONNECTION | {"import_price": prices, "export_price": 0}]})
    ann = sign_in("ann")
    assert "cheapest from 02:00 to 04:00" in text_of(ann.get("/"))
    limits = {"charge_kw": 1, "discharge_kw": 1, "charge_efficiency": 1, "discharge_efficiency": 1}
    battery = {"name": "battery", "kind": "storage", "carrier": "electricity", "capacity_kwh": 2, "initial_kwh": 0}
    evening = load_of(1)["devices"][0] | {"demand_kw": [0] * 18 + [1] * 2 + [0] * 4}
    auction = town.auction(street.path, delivery_date="2025-01-11")
    street.user("ann").bid(auction, {"devices": [evening, battery | limits]})
    town.clear(auction)
    plan = "Your battery tomorrow Charges 2.0 kWh from 02:00 to 04:00 Gives 2.0 kWh from 18:00 to 20:00"
    assert plan in text_of(ann.get("/"))


def test_a_flat_tariff_has_no_cheap_hours(town, sign_in):
    Street(town)
    assert "costs the same all day: 0.30 EUR" in text_of(sign_in("ann").get("/"))


def test_a_long_statement_is_summed_by_month(town, sign_in):
    Street(town).read(day_file("2024-11-29", days=4, A=1, B=0, C=0))
    page = sign_in("ann").get("/statements", **{"from": "2024-11-15", "to": "2024-12-31"})
    assert "November 2024 14.40 EUR December 2024 14.40 EUR Total 28.80 EUR" in text_of(page)
    assert "from=2024-11-15&amp;to=2024-11-30" in page.text


@pytest.mark.slow
def test_a_standing_bid_that_a_cap_left_out_shows_as_left_out(town, sign_in):
    market = town.market()
    ada = town.person("ada", market)
    visitor = sign_in("ada")
    ada.call("PUT", f"{market}/standing-bid", wants(2, slots=24))
    entered = town.auction(market, delivery_date="2025-01-15")
    town.work()
    town.operator.call("PATCH", f"{market}/members/{ada.id}", {"max_kw": 1})
    never_entered = town.auction(market, delivery_date="2025-01-16")
    for auction in (entered, never_entered):
        town.clear(auction)
        for reader, words in ((sign_in(), "Left out"), (visitor, "Standing bid did not fit")):
            shown = text_of(reader.get(page_of(auction)))
            assert words in shown and "Withdrawn" not in shown and "No bid" not in shown
