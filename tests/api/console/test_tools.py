import json

import pytest

from api.console.documents.editor import Editor
from api.console.forms import Form
from api.console.pages.tools import OwnPart, Rival
from solvers.advice.example import example_request
from solvers.cases import NamedBid
from solvers.dispatch.example import example_fleet
from solvers.dispatch.fleet import Fleet
from solvers.horizon import Horizon
from tests.support.console import page_of, text_of

EVENING = {"start": "2025-07-15T18:00:00+02:00", "slot_minutes": 60, "slots": 3}


def typed(model, document, **options):
    editor = Editor(model, Form(), **options)
    editor.fill(document)
    return editor.form.values


@pytest.mark.slow
def test_advice_is_asked_by_form_and_sent_after_review(town, sign_in):
    request = example_request(Horizon(**EVENING))
    market, auction, _ = town.open_case(request)
    hub = town.person("hub", market, role="hub_operator")
    visitor, fields = sign_in("hub"), typed(OwnPart, request, swap={NamedBid: Rival})
    assert f"{page_of(auction)}/advice" in visitor.get("/tools").text
    refused = visitor.post(f"{page_of(auction)}/advice", {**fields, "hub.sell_kw": "-1"}, 422)
    assert 'id="field-hub.sell_kw-error"' in refused.text

    job = visitor.post(f"{page_of(auction)}/advice", fields).url.path
    town.work()
    send = f"{job.replace('/jobs', '/tools/advice')}/send"
    assert "has not been sent" in text_of(visitor.get(send))
    hub.refused(404, "GET", f"{auction}/bid")
    visitor.post(send)
    assert hub.get(f"{auction}/bid")["bid"] == hub.get(f"/v1{job}")["answer"]["bid"]
    assert "heat-pump" in visitor.get(f"{page_of(auction)}/advice").text


@pytest.mark.slow
def test_a_fleet_is_typed_in_bids_and_is_dispatched_again(town, sign_in):
    config = {"price_slope": -0.002, "price_per_load": 0.002, "forecast_kwh": 100}
    market = town.market(mechanism="demand_response", config=config)
    hub, auction = town.person("hub", market, role="hub_operator"), town.auction(market, horizon=EVENING)
    visitor, fleet = sign_in("hub"), example_fleet(3)
    assert "sample values" in text_of(visitor.get("/tools/fleet"))
    visitor.post("/tools/fleet", typed(Fleet, fleet))
    assert hub.get("/v1/fleet")["households"] == 3
    visitor.post(f"{page_of(auction)}/fleet-bid")
    town.clear(auction)

    job = visitor.post(f"{page_of(auction)}/dispatch", {"control": "home"}).url.path
    town.work()
    again, home = f"{job.replace('/jobs', '/tools/dispatch')}/again", fleet["households"][0]["name"]
    assert "line 2: your fleet has no 'x'" in text_of(
        visitor.post(again, {"from": "2025-07-15T19:00", "dropped": f"{home}\nx"}, 422)
    ).replace("Line", "line")
    second = visitor.post(again, {"from": "2025-07-15T19:00", "dropped": home}).url.path
    town.work()
    before, after = (hub.get(f"/v1{path}")["answer"]["reduction_kwh"] for path in (job, second))
    assert after[0] == before[0] and sum(after) < sum(before)


def test_a_large_fleet_comes_as_a_file_and_only_a_hub_operator_has_tools(town, sign_in):
    town.person("hub", role="hub_operator")
    visitor = sign_in("hub")
    assert "not valid JSON" in text_of(visitor.post("/tools/fleet/file", status=422, files={"file": b"?"}))
    visitor.post("/tools/fleet/file", files={"file": json.dumps(example_fleet(50)).encode()})
    assert "too large for a form" in text_of(visitor.get("/tools/fleet"))
    sign_in().get("/tools", 403)
