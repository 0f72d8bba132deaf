"""A treasurer's evening in the console, and what a member then sees."""

import pytest

from app.billing import meter_files
from tests.api.console.test_uploads import carried
from tests.support.console import page_of, text_of
from tests.support.street import JANUARY, MONDAY, THREE_HOMES, Street, day_file, money

METERS = day_file(A=2, B=1, C=-1)
RIGHT = money(ann="14.40", bob="7.20", cem="-7.20", external="-14.40")


def test_a_list_is_previewed_and_then_stored(town, sign_in):
    street = Street(town, members=None)
    operator = sign_in()
    page = f"{page_of(street.path)}/member-list"
    content = f"{THREE_HOMES}\n<b>dee</b>,MP-D".encode()
    preview = operator.post(page, files={"file": content})
    assert "MP-C" in text_of(preview) and street.records() == {}
    done = operator.post(page, carried(preview))
    assert "4 new, 0 changed" in text_of(done) and "<b>dee" not in done.text
    assert "MP-D" not in text_of(operator.post(f"{page}/remove-point", {"code": "MP-D"}))
    refused = operator.post(page, status=422, files={"file": b"name,iban,email\nann,AT00,nope"})
    assert "line 2, iban" in text_of(refused).lower() and "line 2, email" in text_of(refused).lower()


def test_a_meter_file_is_previewed_and_then_posted(town, sign_in):
    street = Street(town)
    operator = sign_in()
    page = f"{page_of(street.path)}/meter-file"
    partial = text_of(operator.post(page, files={"file": day_file(A=2, C=-1)}))
    assert "Not in the file" in partial and "bob MP-B" in partial and "provisional" in partial
    preview = operator.post(page, files={"file": METERS})
    assert "Members pay 21.60 EUR" in text_of(preview) and street.balances() == {}
    assert "Saved together 4.80 EUR" in text_of(operator.post(page, carried(preview)))
    assert street.balances() == RIGHT


def test_a_large_file_leads_to_its_job(town, sign_in, monkeypatch):
    monkeypatch.setattr(meter_files, "JOB_FROM_BYTES", 0)
    street = Street(town)
    operator = sign_in()
    page = f"{page_of(street.path)}/meter-file"
    waiting = operator.post(page, carried(operator.post(page, files={"file": METERS})))
    town.work()
    assert "stored and settled" in text_of(operator.get(waiting.url.path)) and street.balances() == RIGHT


@pytest.mark.slow
def test_terms_that_would_post_are_confirmed_first(town, sign_in):
    street = Street(town)
    street.read(METERS)
    operator = sign_in()
    page = f"{page_of(street.path)}/settlement"
    typed = {"rule": "pro_rata", "shared_price": "0,15", "first_day": MONDAY}
    preview = operator.post(page, typed)
    assert "What would be posted" in text_of(preview) and street.balances() == RIGHT
    assert "are saved" in text_of(operator.post(page, typed | carried(preview)))
    assert street.balances() == money(ann="2.40", bob="1.20", cem="-3.60")
    assert "field-tariff.import_price-error" in operator.post(page, typed | {"tariff.import_price": "1 2"}, 422).text


def test_a_new_market_is_proposed_as_pooled(sign_in):
    assert '<option value="pooled" selected' in sign_in().get("/markets/new", mechanism="community").text


def test_a_member_sees_the_same_savings_on_every_page(town, sign_in):
    street = Street(town)
    street.read(METERS)
    cem = sign_in("cem")
    assert "Saved in January 4.80 EUR" in text_of(cem.get("/"))
    for path, days in ((f"{page_of(street.path)}/trends", {}), ("/statements", JANUARY)):
        shown = text_of(cem.get(path, **days))
        assert "Saved 4.80 EUR" in shown and "Cost alone -2.40 EUR" in shown, path
