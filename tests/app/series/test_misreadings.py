"""Files that invite a wrong reading."""

import io
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import pytest
import xlsxwriter

from app.series.reader import SeriesOptions, read_series
from solvers.errors import InvalidInput
from tests.support.series_files import known, stamped

MIDNIGHT = datetime(2024, 1, 14, 23, tzinfo=UTC)
HOUR = timedelta(hours=1)
USE = [0, 0, 0, 0, 0, 0, 0.4, 0.9, 0.3, 0.2, 0.5, 1.1, 0.7, 0.2, 0.3, 0.6, 1.2, 1.9, 1.4, 0.8, 0.5, 0.3, 0, 0]


def read(text, quantity="kwh", zone="Europe/Berlin", flow=None, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return read_series(content, quantity, zone, 60, SeriesOptions(**options), flow)


def by_hour(found):
    return {(start - MIDNIGHT) // HOUR: value for start, value in found.values.items()}


def hourly(heading, cells):
    return "\n".join([f"start;{heading}", *(f"{MIDNIGHT + n * HOUR};{cell}" for n, cell in enumerate(cells))])


def refusal(text, quantity="kwh", **options):
    with pytest.raises(InvalidInput) as caught:
        read(text, quantity, **options)
    return caught.value


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize(("first", "slots"), [("00:00", 47), ("01:00", 47), ("00:00", 49), ("10:00", 30)])
def test_where_a_meter_file_is_cut_does_not_decide_its_side(first, slots, ends):
    series = known(f"2024-01-15T{first}+01:00", slots)
    text = stamped(series, "Time", "%Y-%m-%d %H:%M", ends)
    question = refusal(text).question
    assert [choice.value for choice in question.choices] == ["start", "end"]
    assert question.first_rows[0] == ["Time", "kWh"]
    assert read(text, stamps="end" if ends else "start").values == series.kwh


@pytest.mark.parametrize("zone", ["Europe/Lisbon", "Europe/Berlin", "Europe/Helsinki", "Atlantic/Azores"])
def test_prices_have_starts_in_every_market(zone):
    rows = (f"2024-01-15T{hour:02}:00Z,{50 + hour}" for hour in range(24))
    found = read("\n".join(["time,EUR/MWh", *rows]), "price", zone)
    assert found.values[MIDNIGHT + HOUR] == 0.05


def register(start):
    return [round(total, 1) for total in accumulate(USE * 2, initial=start)]


@pytest.mark.parametrize("options", [{}, {"unit": "kWh"}])
@pytest.mark.parametrize(
    ("readings", "missing"),
    [
        (register(8_400), []),
        (register(3), []),
        ([*register(8_400)[:9], 0, *register(8_400)[10:]], [8, 9]),
        ([*register(8_400)[:9], 99_999, *register(8_400)[10:]], [8, 9]),
        ([*register(8_400)[:13], *register(0)[13:]], [12]),
    ],
    ids=["flat at night", "young meter", "one zero", "one spike", "new meter"],
)
def test_a_running_total_is_recognised_and_read_on_request(readings, missing, options):
    text = hourly("kWh", readings)
    assert refusal(text, **options).problems[0].field == "running_total"
    right = {hour: kwh for hour, kwh in enumerate(USE * 2) if hour not in missing}
    assert by_hour(read(text, running_total=True, **options)) == pytest.approx(right)


def test_values_that_only_grow_can_be_vouched_for():
    assert by_hour(read(hourly("kWh", register(8_400)), running_total=False))[0] == 8_400


def test_energy_is_not_read_as_a_running_total():
    assert "fall too often" in str(refusal(hourly("kWh", USE), running_total=True))


BOTH_WAYS_IN_ROWS = hourly("Register;kWh", ["Offtake;3", "Offtake;1"]) + "\n"
BOTH_WAYS_IN_ROWS += hourly("", ["Injection;1", "Injection;5"]).partition("\n")[2]


@pytest.mark.parametrize("text", [BOTH_WAYS_IN_ROWS, hourly("Bezug (kWh);Einspeisung (kWh)", ["3;1", "1;5"])])
@pytest.mark.parametrize(("flow", "right"), [("taken", [3, 1]), ("given", [1, 5]), ("net", [2, -4])])
def test_the_direction_that_is_wanted_is_read(text, flow, right):
    assert list(read(text, flow=flow).values.values()) == right


@pytest.mark.parametrize(("heading", "flow"), [("Einspeisung", "taken"), ("Export", "net"), ("Verbrauch", "given")])
def test_the_other_direction_is_refused(heading, flow):
    assert refusal(hourly(f"{heading} (kWh)", [1, 2]), flow=flow).problems[0].field == "kind"


@pytest.mark.parametrize(
    ("heading", "good", "bad"), [("Status", "OK", "missing"), ("Qualität", "gemessen", "fehlend"), ("Valid", "1", "0")]
)
def test_a_value_that_is_flagged_as_missing_is_not_zero(heading, good, bad):
    assert by_hour(read(hourly(f"kWh;{heading}", [f"1;{good}", f"0;{bad}", f"3;{good}"]))) == {0: 1, 2: 3}


def test_a_later_auction_does_not_fill_a_gap_in_the_main_one():
    main = hourly("Sequence;EUR/MWh", ["Sequence 1;50", "Sequence 1;", "Sequence 1;70"])
    later = hourly("", ["Sequence 2;51", "Sequence 2;61", "Sequence 2;71"]).partition("\n")[2]
    assert by_hour(read(f"{main}\n{later}", "price")) == {0: 0.05, 2: 0.07}
    assert by_hour(read(f"{main}\n{later}", "price", rows="Sequence 2"))[1] == 0.061


def test_a_unit_is_not_guessed_from_one_cheap_day():
    text = hourly("Price (EUR)", [0.5, -0.2, 0.9, 0.01] * 6)
    assert refusal(text, "price").problems[0].field == "unit"
    assert by_hour(read(text, "price", unit="EUR/MWh"))[0] == 0.0005


def test_a_stray_row_in_the_skipped_hour_spoils_nothing():
    series = known("2024-03-31T00:00+01:00", 92, 15)
    rows = stamped(series, "Start", "%Y-%m-%d %H:%M").splitlines()
    rows.insert(9, "2024-03-31 02:00;0.1234")
    assert read_series("\n".join(rows).encode(), "kwh", series.zone, 15).values == series.kwh


def test_a_clash_spoils_only_its_own_slot():
    found = read(hourly("kWh", USE) + f"\n{MIDNIGHT + 7 * HOUR};5")
    assert by_hour(found) == {hour: kwh for hour, kwh in enumerate(USE) if hour != 7}


@pytest.mark.parametrize(
    ("heading", "options", "kwh"),
    [("Heat (GJ)", {}, 1_000), ("MJ", {}, 1), ("therms", {}, 105.5056), ("Gas (m³)", {"calorific_value": 10}, 36)],
)
def test_units_of_heat_and_gas(heading, options, kwh):
    assert by_hour(read(hourly(heading, [3.6, 0]), **options))[0] == pytest.approx(kwh, rel=1e-6)


def test_gas_needs_its_calorific_value():
    assert refusal(hourly("m3", [1, 2])).problems[0].field == "calorific_value"


def test_a_blank_is_zero_only_on_request():
    assert by_hour(read(hourly("kWh", [1, "", 3]), blank="zero")) == {0: 1, 1: 0, 2: 3}


def test_a_bookkeepers_minus():
    assert by_hour(read(hourly("ct/kWh", ["(5.25)", "5.25-", "1.5"]), "price")) == {0: -0.0525, 1: -0.0525, 2: 0.015}


@pytest.mark.parametrize("form", ["hh:mm", "[h]:mm"])
def test_a_workbook_with_24_00_as_a_time_and_a_far_empty_cell(form):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Time", "kWh"])
        for hour, kwh in enumerate(USE, start=1):
            sheet.write_row(hour, 0, ["2024-01-15", None, kwh])
            sheet.write(hour, 1, hour / 24, book.add_format({"num_format": form}))
        sheet.write_blank("E1048576", None, book.add_format({"bold": True}))
    assert by_hour(read(content.getvalue())) == dict(enumerate(USE))


def test_a_refusal_offers_every_column_with_its_metering_point_and_samples():
    points = [f"AT00300000000000000000000000{n:05}" for n in range(60)]
    text = hourly(
        ";".join(f"{point} (kWh)" for point in points), [";".join(map(str, range(n, n + 60))) for n in (0, 1)]
    )
    choices = refusal(text).question.choices
    assert [choice.metering_point for choice in choices] == points
    last = choices[-1]
    assert list(read(text, **{last.option: last.value}).values.values()) == last.samples == [59, 60]
