from datetime import date

import pytest

from api.console.documents.cells import read_series
from api.console.documents.editor import Editor
from api.console.documents.nodes import MOST_OPTIONS_IN_A_COLUMN
from api.console.documents.values import MOST_ROWS_AS_FIELDS
from api.console.forms import Form
from api.console.rendering import templates
from solvers.advice.example import example_request
from solvers.advice.request import AdviceFields
from solvers.cases import NamedBid
from solvers.dispatch.example import example_fleet
from solvers.dispatch.fleet import Fleet
from solvers.errors import InvalidInput
from solvers.exchange.models import ExchangeBid
from solvers.fields import Name
from solvers.horizon import Horizon, day_horizon, parse
from solvers.hub_auction.models import HubConfig
from solvers.network.models import NetworkBid, NetworkConfig
from solvers.registry import all_mechanisms
from tests.support.controls import Controls
from tests.support.town import GRID

DAY = day_horizon(date(2025, 1, 15), "Europe/Berlin", 60)
PAGE = templates.from_string('{% import "documents/form.html" as d with context %}{{ d.fields(view) }}')


class OtherBid(NetworkBid):
    participant: Name


class AdviceDocument(AdviceFields):
    mechanism: str
    currency: str
    horizon: Horizon
    config: NetworkConfig
    bids: list[OtherBid]


def editor_of(model, values=None):
    return Editor(model, Form(dict(values or {})), "it", "EUR", DAY, swap={NamedBid: OtherBid})


def html_of(editor):
    return PAGE.render(view=editor.view(), form=editor.form)


def sent(model, document, typed=None):
    """The editor that receives the form, after a browser has shown it."""
    first = editor_of(model)
    first.fill(document)
    return editor_of(model, Controls(html_of(first)).values | (typed or {}))


def refused(editor):
    with editor.form.catching():
        parse(editor.model, editor.read(), DAY, at="it")
    return Controls(html_of(editor))


def examples():
    for mechanism in all_mechanisms():
        example = mechanism.example(DAY, 4, 1)
        yield mechanism.config, example["config"]
        for bid in example["bids"]:
            yield mechanism.bid, {key: value for key, value in bid.items() if key != "participant"}
    request = example_request(DAY)
    scenario = {"name": "a.b [1]", "weight": 1 / 3, "device_prices": {"gas": [0.1 + 0.2] * 24}, "bids": []}
    yield AdviceDocument, request | {"scenarios": [scenario, scenario | {"name": "<b>", "bids": request["bids"]}]}
    yield Fleet, example_fleet(6)
    yield HubConfig, {"devices": [GRID | {"import_price": 1.234, "import_kw": 1e-17}], "distributed": {}}


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items() if value is not None)
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_every_example_comes_back_from_its_form_unchanged():
    for model, document in examples():
        back = sent(model, document).read()
        assert holds(back, document), model
        assert parse(model, back, DAY) == parse(model, document, DAY)


@pytest.mark.parametrize(
    ("text", "series"),
    [
        ("1.250", 1.25),
        ("0,25", 0.25),
        ("5;", [5]),
        ("0,5\r\n1,250\r\n2\r\n", [0.5, 1.25, 2]),
        ("1.200,5\t-3", [1200.5, -3]),
        ("1, 2.5, 3", [1, 2.5, 3]),
        ("1 200\n1 300", [1200, 1300]),
    ],
)
def test_a_pasted_series_is_read(text, series):
    assert read_series("x", text) == series


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,250", "two ways"),
        ("1,250\n2,500", "decimal or thousands"),
        ("1.250; 0,5", "value 1, '1.250', has another decimal mark"),
        ("0.5; 1,250", "value 2, '1,250', has another decimal mark"),
        ("1 200", "one number or several"),
        ("1\n\n3", "value 2 is empty"),
        ("\t2\t3", "value 1 is empty"),
        ("kW\n1", "'kW', is not a number"),
        ("0\t1\n1\t2", "several columns"),
        ("1,2,3", "must be a number"),
    ],
)
def test_a_doubtful_series_is_refused(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_series("x", text)


def test_a_problem_lands_beside_its_field_and_opens_its_part():
    devices = [GRID | {"name": name} for name in "abc"]
    typed = {"it.devices[1].import_kw": "\r\n".join(["1", "2", "3", "-4"] * 6)}
    editor = sent(HubConfig, {"devices": devices}, typed)
    shown = refused(editor)
    assert shown.invalid == list(typed)
    assert editor.form.problems[0].cause.startswith("value 4 (03:00) must be greater")
    assert "it.devices[0].name" in shown.folded
    assert "it.devices[1].name" not in shown.folded
    assert shown.values.items() >= typed.items()


def test_problems_find_fields_in_tagged_unions_and_in_dicts_by_name():
    typed = {"it.households[0].appliances[0].power_kw": "-1"}
    assert refused(sent(Fleet, example_fleet(1), typed)).invalid == list(typed)
    config = example_request(DAY)["config"] | {"assignments": {"a.b": {"heat": ["nowhere"]}}}
    assert refused(sent(NetworkConfig, config)).invalid == ["it.assignments[0].value.heat"]


def test_a_name_that_is_used_twice_in_a_dict_is_refused():
    config = example_request(DAY)["config"] | {"assignments": {"a": {}, "b": {}}}
    typed = {"it.assignments[1].name": "a"}
    assert refused(sent(NetworkConfig, config, typed)).invalid == list(typed)


def test_adding_and_removing_keep_what_is_typed():
    devices = [GRID | {"name": f"g{n}"} for n in range(12)]
    editor = sent(HubConfig, {"devices": devices}, {"it.devices[11].import_kw": "?", "edit": "remove it.devices[1]"})
    assert editor.edited()
    shown = Controls(html_of(editor)).values
    assert shown["it.devices[10].import_kw"] == "?"
    more = {"it.devices[10].import_kw": "20", "it.devices#kind": "vent", "edit": "add it.devices"}
    editor = editor_of(HubConfig, shown | more)
    assert editor.edited()
    assert editor.read()["devices"] == [devices[0], *devices[2:], {"kind": "vent"}]
    assert "it.devices[11].name" not in Controls(html_of(editor)).folded


def test_an_optional_part_comes_and_goes():
    for before, verb, after in ((None, "add", {}), ({"round_seconds": 2}, "remove", None)):
        editor = sent(HubConfig, {"devices": [], "distributed": before}, {"edit": f"{verb} it.distributed"})
        assert editor.edited()
        assert editor.read().get("distributed") == after


def test_a_very_long_table_travels_as_text():
    order = {"slot": 3, "carrier": "heat", "side": "buy", "kwh": 1 / 3, "price": -0.1}
    bid = {"orders": [order] * (MOST_ROWS_AS_FIELDS + 1)}
    editor = sent(ExchangeBid, bid)
    assert len(editor.form.values) < 5
    assert editor.read() == bid
    editor.form.values["it.orders#text"] += "24\theat\tbuy\t1\t1"
    refused(editor)
    assert editor.form.error("it.orders").startswith("row 602 slot is outside the horizon")


def test_labels_carry_units():
    html = html_of(sent(HubConfig, {"devices": [GRID]}))
    assert '<span class="unit">EUR/kWh</span>' in html
    assert '<span class="unit">kW</span>' in html


def test_slots_are_chosen_by_time_until_the_table_grows_long():
    order = {"slot": 3, "carrier": "heat", "side": "buy", "kwh": 1.68e-5, "price": 0}
    most = MOST_OPTIONS_IN_A_COLUMN // DAY.slots
    for rows, by_time in ((most, True), (most + 1, False)):
        editor = editor_of(ExchangeBid)
        editor.fill({"orders": [order] * rows})
        slot, _, _, kwh, _ = editor.view().children[0].children[0].children
        assert (("3", "03:00 (slot 3)") in slot.options) == by_time
        assert (slot.text, kwh.text) == ("3", "0.0000168")
