import html
import re

import jinja2
import pytest
import yaml

from tests.support.console import page_of, text_of
from tests.support.outside import carry, energy_charts
from tests.support.street import Street
from tests.support.town import User

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])


def shown(answer, element_id):
    return html.unescape(re.search(rf'id="{element_id}">(.*?)</', answer.text, re.DOTALL)[1])


def test_a_source_is_set_mended_and_stopped(town, web, sign_in):
    operator = sign_in()
    feeds = f"{page_of(town.market())}/feeds"
    typed = {"name": "spot", "service": "energy_charts", "address": web.url, "field": "devices.grid.import_price"}
    assert "is needed for energy_charts" in text_of(operator.post(f"{feeds}/source", typed, 422))
    typed |= {"area": "AT", "offset": "0,15", "days_ahead": "1"}
    assert "Energy-Charts, AT, at 13:45 None yet" in text_of(operator.post(f"{feeds}/source", typed))
    web.serve(404, b"<b>no content available</b>")
    carry(town)
    assert "The address answered 404 Not Found." in text_of(operator.get(feeds))
    assert 'value="13:45"' in operator.get(f"{feeds}/source", feed="spot").text
    web.answer = energy_charts
    assert "This page updates itself" in text_of(operator.post(f"{feeds}/source/fetch", {"feed": "spot"}))
    carry(town)
    page = text_of(operator.get(feeds))
    assert "24 slots" in page and "plus 0.15" in page and "updates itself" not in page
    assert "No feed fetches itself" in text_of(operator.post(f"{feeds}/source/remove", {"feed": "spot"}))


def test_the_operator_gives_its_address_and_presses_the_test_button(town, web, mailbox, sign_in):
    operator = sign_in()
    assert "nothing to test" in text_of(operator.post("/notices/test", status=422))
    assert "is no e-mail address" in text_of(operator.post("/notices/settings", {"email": "me@"}, 422))
    operator.post("/notices/settings", {"email": "me@example.org"})
    assert shown(operator.post("/webhooks", {"address": web.url}), "webhook-secret").startswith("whsec_")
    web.serve(404, b"")
    followed = operator.post("/notices/test")
    carry(town)
    page = text_of(operator.get(str(followed.url)))
    assert "E-mail Sent It was taken" in page and "Failed The webhook answered 404 Not Found" in page
    assert "New for you" in text_of(operator.get("/"))
    operator.post("/notices/read", {"up_to": re.search(r'name="up_to" value="(\d+)', operator.get("/notices").text)[1]})
    assert "New for you" not in text_of(operator.get("/"))
    invited = operator.post("/participants", {"name": "<i>ann</i>", "role": "prosumer", "email": "ann@example.org"})
    assert "A link is mailed to ann@example.org" in text_of(invited)
    assert "<i>" not in operator.get("/deliveries").text


def test_what_a_member_pastes_reads_its_plan(town, sign_in):
    street = Street(town)
    page = sign_in("ann").post(f"{page_of(street.path)}/plan")
    device = User(town.http, shown(page, "api-key"))
    device.refused(403, "GET", "/v1/me")
    for name, price in (("grid", 0.3), ("feedin", 0.1)):
        forecast = yaml.safe_load(shown(page, "evcc"))["tariffs"][name]["forecast"]
        assert town.http.get(forecast["uri"], headers=forecast["headers"][0]).json()[47]["value"] == price
    (rest,) = yaml.safe_load(shown(page, "home-assistant"))["rest"]
    answer = town.http.get(rest["resource"], headers=rest["headers"]).json()
    templates = [jinja2.Template(one["value_template"]) for one in rest["sensor"] + rest["binary_sensor"]]
    assert [template.render(value_json=answer) for template in templates] == ["0.3", "0", "False"]
