import base64
import csv
import io
import json
import re
from datetime import date

import pytest

from api.console.charts import chart_csv, chart_data
from api.console.rendering import templates
from solvers.cases import example_case, parse_case
from solvers.clearing import clear
from solvers.explain.charts import MOST_TRACES, Axis, Chart, Trace, over_horizon, slot_names, stacked
from solvers.horizon import day_horizon
from solvers.registry import NAMES, mechanism_named

LONG_DAY = day_horizon(date(2025, 10, 26), "Europe/Berlin", 60)
SHORT_DAY = day_horizon(date(2025, 3, 30), "Europe/Berlin", 60)


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_slots_follow_the_wall_clock_when_it_changes():
    assert slot_names(LONG_DAY)[2:5] == ["02:00\u201303:00 CEST", "02:00\u201303:00 CET", "03:00\u201304:00"]
    assert slot_names(SHORT_DAY)[1:3] == ["01:00\u201302:00", "03:00\u201304:00"]
    chart = over_horizon("Load", LONG_DAY, "kW", {"heat": 2})
    axis = chart_data(chart)["x"]
    assert [edge["minute"] // 60 for edge in axis["edges"]] == [0, 1, 2, *range(2, 24), 0]
    assert axis["title"] == "Local time (CEST and CET)"
    assert rows_of(chart_csv(chart))[3:5] == [
        ["2025-10-26T02:00:00+02:00", "2.0"],
        ["2025-10-26T02:00:00+01:00", "2.0"],
    ]


def test_names_stay_text_in_the_page_and_in_the_file():
    name = "=1+1</script><b>"
    chart = Chart(name, Axis("Who", kind="name"), Axis("", "EUR"), [Trace(name, [-1.5, None], [name, "b"], "bar")])
    page = templates.from_string('{% import "charts.html" as c %}{{ c.figure(chart) }}').render(chart=chart)
    assert "<b>" not in page and page.count("</script>") == 1
    assert json.loads(re.search(r'json">(.*)</script>', page)[1])["traces"][0]["name"] == name
    content = base64.b64decode(re.search(r'base64,([^"]+)', page)[1])
    assert rows_of(content) == [["Who", f"'{name} (EUR)"], [f"'{name}", "-1.5"], ["b", ""]]


def test_curves_with_points_of_their_own_are_listed_point_by_point():
    traces = [Trace("Demand", [3, 2], [1, 4], "curve"), Trace("Supply", [1], [5], "curve")]
    assert rows_of(chart_csv(Chart("Curves", Axis("Energy", "kWh"), Axis("Price", "EUR/kWh"), traces))) == [
        ["Series", "Energy (kWh)", "Price (EUR/kWh)"],
        ["Demand", "1", "3.0"],
        ["Demand", "4", "2.0"],
        ["Supply", "5", "1.0"],
    ]


def test_a_crowded_stack_adds_up_its_smallest_series_and_loses_nothing():
    chart = stacked("Load", SHORT_DAY, "kW", [(f"device {kw}", kw) for kw in range(14)])
    assert len(chart.traces) == MOST_TRACES and chart.traces[-1].name == "4 others together"
    assert sum(trace.y[0] for trace in chart.traces) == sum(range(14))


@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_draws_its_bids_and_describes_its_rules(name):
    mechanism, case = mechanism_named(name), parse_case(example_case(name, date(2025, 10, 26), "Europe/Berlin", 60, 3))
    assert set(mechanism.display.rules) == set(mechanism.pricing_rules)
    for bid in case.bids.values():
        charts = mechanism.bid_charts(case, bid)
        assert charts and all(len(rows_of(chart_csv(chart))) == 26 and chart.y.unit for chart in charts)


@pytest.mark.parametrize(
    ("name", "rule"), [(n, rule) for n in NAMES for rule in mechanism_named(n).pricing_rules or [None]]
)
def test_every_rule_is_explained_from_public_details_and_its_sums_add_up(name, rule):
    mechanism, case = mechanism_named(name), parse_case(example_case(name, date(2025, 1, 15), "UTC", 240, 3), rule)
    result = clear(case)
    public = {key: value for key, value in result.details.items() if key in mechanism.public_details}
    seen = result.model_copy(update={"details": public, "participants": {}})
    for who, entry in result.participants.items():
        account = mechanism.display.account(case.config, seen, entry, case.bids[who])
        assert account.explanation
        if account.figures and account.figures[-1].total:
            *parts, total = (round(100 * figure.value) for figure in account.figures)
            assert sum(parts) == total
        if orders := account.orders:
            assert {len(orders.row(n)) for n in range(orders.count)} == {len(orders.columns)}
