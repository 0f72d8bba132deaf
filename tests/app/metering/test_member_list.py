import io
from datetime import date

import pytest
from xlsxwriter import Workbook

from tests.support.street import MONDAY, THREE_HOMES, TUESDAY, Street, day_file, load_of, money
from tests.support.world import contents

FULL = (
    "name,email,metering_point,from,key,solar_kwp,street,postcode,city,country,vat_id,iban\n"
    "Zoë Test,zoe@example.org,AT 001,2025-01-03,25%,4.5,Hauptstraße 1,0101,Wien,at,ATU13585627,at61 1904 3002 3457 3201"
)


@pytest.fixture
def street(town):
    return Street(town, members=None)


def changes(receipt):
    return {one["name"]: one["changed_fields"] or one["change"] for one in receipt["members"]}


def test_a_list_creates_members_with_all_their_details(street):
    assert changes(street.list(FULL)) == {"Zoë Test": "new"}
    record = street.records()["Zoë Test"]
    point = {"code": "AT 001", "carrier": "electricity", "first_day": "2025-01-03", "last_day": None}
    assert record["metering_points"] == [point]
    assert record["key_steps"] == [{"first_day": "2025-01-03", "key": 0.25}]
    assert (record["postcode"], record["country"], record["iban"]) == ("0101", "AT", "AT611904300234573201")
    assert (record["role"], record["site"]["solar_kwp"], record["email"]) == ("prosumer", 4.5, "zoe@example.org")
    assert street.user("Zoë Test").get(street.path)["name"] == "Street"


def test_the_same_list_again_changes_nothing(street, db):
    street.list(FULL)
    before = contents(db)
    assert changes(street.list(FULL)) == {"Zoë Test": "unchanged"}
    assert contents(db) == before


def test_a_preview_answers_as_the_upload_does_and_stores_nothing(street, db):
    before = contents(db)
    preview = street.list(THREE_HOMES, preview=True)
    assert contents(db) == before
    done = street.list(THREE_HOMES)
    assert (preview["stored"], done["stored"]) == (False, True)
    assert changes(preview) == changes(done) == dict.fromkeys(["ann", "bob", "cem"], "new")


def test_a_blank_cell_and_an_absent_member_keep_what_is_stored(street):
    street.list("name,email,city,metering_point\nann,a@example.org,Graz,MP-A\nbob,,,MP-B")
    assert changes(street.list("name,email,city\nann,,Linz")) == {"ann": ["city"]}
    records = street.records()
    assert (records["ann"]["email"], records["ann"]["city"]) == ("a@example.org", "Linz")
    assert [len(one["metering_points"]) for one in records.values()] == [1, 1]


def test_an_existing_participant_joins_under_its_own_id(town, street):
    ann = town.person("ann")
    assert street.list(THREE_HOMES)["members"][0]["id"] == ann.id


def workbook_of(*rows):
    file = io.BytesIO()
    with Workbook(file, {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        for n, row in enumerate(rows):
            sheet.write_row(n, 0, row)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        workbook_of(["Name", "Metering point", "From", "Key"], ["Jörg", 541448800000000, date(2025, 1, 3), 0.5]),
        "Mitglied;Zählpunkt;von;Schlüssel\r\nJörg;541448800000000;03.01.2025;0,5\r\n".encode("cp1252"),
        "name\tmetering_point\tfrom\tkey\n Jörg \t'541448800000000\t2025-01-03\t50 %\n\n".encode("utf-16"),
    ],
    ids=["workbook", "german", "utf-16"],
)
def test_a_list_reads_the_same_from_any_spreadsheet(street, content):
    street.list(content)
    record = street.records()["Jörg"]
    assert [(one["code"], one["first_day"]) for one in record["metering_points"]] == [("541448800000000", "2025-01-03")]
    assert record["key_steps"][-1]["key"] == 0.5


@pytest.mark.parametrize(
    ("rows", "field", "cause"),
    [
        ("name,key\nann,0.6\nbob,0.5", "line 3, key", "add up to 1.1"),
        ("name,key\nann,60", "line 2, key", "between 0 and 1"),
        ("name,metering_point\nann,MP-A\nbob,mp a", "line 3, metering_point", "also in line 2"),
        ("name,metering_point,from,to\nann,A1,,2025-01-10\nbob,A1,2025-01-10,", "line 3, from", "overlap"),
        ("name,metering_point,from,to\nann,A1,2025-02-01,2025-01-10", "line 2, to", "is before"),
        ("name,from\nann,2025-02-30", "line 2, from", "2025-02-30"),
        ("name,from\nann,03/04/2025", "date_order", "dmy or mdy"),
        ("name,email\nann,ann@example", "line 2, email", "ann@example"),
        ("name,iban\nann,AT611904300234573202", "line 2, iban", "IBAN"),
        ("name,country\nann,Atlantis", "line 2, country", "Atlantis"),
        ("name,metering_point\nann,5.41449E+17", "line 2, metering_point", "lost digits"),
        ("name,solar_kwp\nann,lots", "line 2, solar_kwp", "no number"),
        ("name,city\nann,Graz\nann,Linz", "line 3, city", "differs"),
        ("name,city\nann,Graz\nAnn,Graz", "line 3, name", "only in case"),
        ("name,city\nann,Graz\n,Linz", "line 3, name", "is empty"),
        ("name,city\nann,Graz\n---,", "line 3, name", "no letter"),
        ("name,city\nann,Graz\noperator,Linz", "line 3, name", "is an operator"),
    ],
)
def test_a_fault_is_named_by_line_and_column_and_nothing_is_stored(street, db, rows, field, cause):
    before = contents(db)
    assert cause in street.refusal("member-list", rows)[field]
    assert contents(db) == before


def test_one_refusal_names_every_fault(street):
    found = street.refusal("member-list", "name,email,iban\nann,nope,\nbob,,AT00\ncem,c@example.org,")
    assert list(found) == ["line 2, email", "line 3, iban"]


def test_an_unknown_column_and_a_doubtful_vat_number_only_warn(street):
    warnings = street.list("name,phone,vat_id\nann,123,ATU13585628")["warnings"]
    assert "phone" in warnings[0] and "line 2, vat_id" in warnings[1]


def test_a_total_is_no_member_and_a_guessed_code_page_is_named(street):
    receipt = street.list("name;key\nJörg;0,5\nann;0,5\nSumme:;1".encode("cp1252"))
    assert list(changes(receipt)) == ["Jörg", "ann"]
    assert "line 4 is a total" in receipt["warnings"][0] and "CP1252" in receipt["warnings"][1]


def test_keys_may_add_up_to_more_than_one_where_their_days_do_not_meet(street):
    street.list("name,metering_point,from,to,key\nann,A1,,2025-01-14,0.8\nbob,A1,2025-01-15,,0.8")
    assert "add up to 1.1" in street.refusal("member-list", "name,key\ncem,0.3")["line 2, key"]


def test_a_point_is_in_one_market_at_a_time(town, street):
    street.list(THREE_HOMES)
    other = Street(town, members=None, name="Lane")
    assert "'Street'" in other.refusal("member-list", "name,metering_point\nann,mp-a")["line 2, metering_point"]
    street.list(f"name,metering_point,to\nann,MP-A,{MONDAY}")
    other.list(f"name,metering_point,from\nann,MP-A,{TUESDAY}")
    for market in (street, other):
        market.read(day_file(days=2, A=1))
    assert street.balances() == other.balances() == money(ann="7.20", external="-7.20")


def test_a_move_in_the_middle_of_a_month_bills_each_for_its_own_days(street):
    street.list(f"name,metering_point,from,to\nann,MP-A,,{MONDAY}\nbob,MP-A,{TUESDAY},")
    street.read(day_file(days=3, A=1))
    assert street.balances() == money(ann="7.20", bob="14.40", external="-21.60")


def test_a_move_that_is_reported_late_takes_its_days_along(street):
    street.list("name,metering_point\nann,MP-A")
    street.read(day_file(days=3, A=1))
    assert "is ann's" in street.refusal("member-list", f"name,metering_point,from\nbob,MP-A,{TUESDAY}")["line 2, from"]
    moved = f"name,metering_point,from,to\nann,MP-A,,{MONDAY}\nbob,MP-A,{TUESDAY},"
    for preview in (True, False):
        posted = street.list(moved, preview=preview)["posted"]
        assert [(one["name"], one["amount"]) for one in posted] == [("ann", "-14.40"), ("bob", "14.40")]
    assert street.balances() == money(ann="7.20", bob="14.40", external="-21.60")
    assert street.verified()


def test_readings_of_days_without_a_holder_count_once_a_list_names_one(street):
    street.list(f"name,metering_point,from\nann,MP-A,{TUESDAY}")
    assert "no member holds MP-A" in street.read(day_file(days=2, A=1))["warnings"][0]
    assert street.balances() == money(ann="7.20", external="-7.20")
    street.list(f"name,metering_point,from\nann,MP-A,{MONDAY}")
    assert street.balances() == money(ann="14.40", external="-14.40")


def test_a_meter_that_is_swapped_at_noon_leaves_no_gap(street):
    street.list(f"name,metering_point,from,to\nann,MP-A,,{MONDAY}\nann,MP-B,{MONDAY},")
    receipt = street.read(day_file(days=2, A=[1] * 12 + [None] * 36, B=[None] * 12 + [2] * 36))
    assert [day["provisional"] for day in receipt["days"]] == [False, False]
    assert street.balances() == money(ann="25.20", external="-25.20")


def test_a_members_points_are_added_up_but_not_netted(street):
    street.list("name,metering_point\nann,MP-A\nann,MP-B")
    street.read(day_file(A=2, B=-1))
    savings = street.settlement("ann")["savings"]
    assert (savings["paid"], savings["alone"]) == ("7.20", "12.00")


def test_a_mistyped_point_is_noticed_and_can_be_removed(street):
    street.list("name,metering_point\nann,MP-A\nann,MP-B")
    street.read(day_file(A=1, B=2))
    assert "MP-B of ann" in street.list("name,metering_point\nann,MP-A")["warnings"][0]
    street.operator.call("DELETE", f"{street.path}/metering-points", code="mp-b")
    assert street.balances() == money(ann="7.20", external="-7.20")
    street.operator.refused(404, "DELETE", f"{street.path}/metering-points", params={"code": "MP-B"})
    assert street.verified()


def test_a_removed_member_is_still_billed_for_its_days(street):
    street.list(THREE_HOMES)
    street.operator.call("DELETE", f"{street.path}/members/{street.ids['ann']}")
    street.read(day_file("2025-01-10", days=2, A=1, B=0, C=0))
    assert street.balances() == money(ann="7.20", external="-7.20")


def test_a_member_cannot_bid_for_a_day_outside_its_dates(town, street):
    street.list("name,metering_point,from\nann,MP-A,2025-01-16")
    auction = town.auction(street.path, delivery_date="2025-01-15")
    assert "not a member on this delivery day" in street.user("ann").refused(403, "PUT", f"{auction}/bid", load_of(1))


@pytest.mark.parametrize("last_day", ["2099-12-31", "31.12.2999", "9999-12-31"])
def test_a_far_last_day_means_no_end(town, last_day):
    street = Street(town, members=f"name,metering_point,from,to\nann,MP-A,2025-01-06,{last_day}")
    assert street.records()["ann"]["last_day"] is None
