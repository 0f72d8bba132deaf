"""Each public file against a plain reading of its lines, which counts rows and parses no clock."""

import csv
import json
from datetime import date

import pytest

from app.series.reader import SeriesOptions, read_series
from solvers.errors import InvalidInput
from solvers.horizon import day_horizon
from tests.shared import shared_path

DK, FI = "prices/energidataservice_Elspotprices_DK2_cut", "prices/entsoe_new_FI_2025_15min_cut"
DE, FR, SMARD = "prices/entsoe_old_DE-LU_2024_cut", "prices/entsoe_old_FR_2022_cut", "prices/smard_2024_hour_cut"
NOE, EEG = "meters/at_NetzNOE_2023_cut", "meters/at_NetzNOEv3-eeg"
TINETZ, FLUVIUS = "meters/at_tinetz_v2_Rohdaten_Oktober", "meters/be_fluvius_en_cut"


def path(name):
    return shared_path(f"data/{name}.csv")


def plain_rows(name):
    lines = path(name).read_text("latin-1").splitlines()
    return list(csv.reader(lines, delimiter=";" if ";" in lines[0] else ","))


def number(cell):
    return float(cell.replace(",", "."))


def day_of(name, day, quantity, minutes, zone="Europe/Berlin", **options):
    found = read_series(path(name).read_bytes(), quantity, zone, minutes, SeriesOptions(**options))
    return found.on(day_horizon(date.fromisoformat(day), zone, minutes))


@pytest.mark.parametrize(
    ("name", "column", "place", "minutes", "day", "first_stamp", "slots"),
    [
        (DE, None, 1, 60, "2024-01-15", "15.01.2024 00:00", 24),
        (DE, None, 1, 60, "2024-03-31", "31.03.2024 00:00", 23),
        (FR, None, 1, 60, "2022-03-27", "27.03.2022 00:00", 23),
        (FR, None, 1, 60, "2022-10-30", "30.10.2022 00:00", 25),
        (FI, None, 3, 15, "2025-03-30", "30/03/2025 00:00", 92),
        (FI, None, 3, 15, "2025-10-26", "26/10/2025 00:00", 100),
        (SMARD, "Deutschland", 2, 60, "2024-03-31", "31.03.2024 00:00", 23),
        (SMARD, "dänemark 2", 6, 60, "2024-10-27", "27.10.2024 00:00", 25),
        ("meters/at_KaerntenNetz_cut", None, 7, 15, "2025-09-02", "02.09.2025 00:00", 96),
        ("meters/at_wienernetze_econtrol_cut", None, 3, 15, "2024-01-02", "2024-01-02T00:15", 96),
        (NOE, None, 1, 15, "2023-03-26", "26.03.2023 00:15", 92),
        (EEG, "Verbrauch", 1, 15, "2024-01-10", "10.01.2024 00:15", 96),
        (EEG, "Eigendeckung", 3, 15, "2024-01-01", "01.01.2024 00:15", 96),
        (TINETZ, None, 2, 15, "2023-10-01", "01.10.2023 00:00", 96),
        (TINETZ, "VALUE", 2, 15, "2023-10-29", "29.10.2023 00:00", 100),
    ],
)
def test_a_day_is_the_rows_from_its_first_stamp(name, column, place, minutes, day, first_stamp, slots):
    rows = plain_rows(name)
    first = next(n for n, row in enumerate(rows) if row[0].startswith(first_stamp))
    cells = [row[place] for row in rows[first:] if row[place]][:slots]
    quantity, scale = ("price", 1000) if "prices" in name else ("kwh", 1)
    assert day_of(name, day, quantity, minutes, column=column) == pytest.approx([number(c) / scale for c in cells])


@pytest.mark.parametrize(("day", "slots"), [("2020-07-05", 24), ("2021-10-31", 25), ("2022-03-27", 23)])
@pytest.mark.parametrize(("currency", "place"), [("DKK", 3), ("EUR", 4)])
def test_newest_first_without_a_unit(day, slots, currency, place):
    expected = [number(row[place]) / 1000 for row in reversed(plain_rows(DK)) if row[1].startswith(day)]
    assert len(expected) == slots
    assert day_of(DK, day, "price", 60, "Europe/Copenhagen", column=currency) == pytest.approx(expected)


@pytest.mark.parametrize(("day", "stamp", "slots"), [("2025-03-30", "29/03", 92), ("2025-10-26", "25/10", 100)])
def test_a_finnish_day_begins_at_23_central_european_time(day, stamp, slots):
    rows = plain_rows(FI)
    first = next(n for n, row in enumerate(rows) if row[0].startswith(f"{stamp}/2025 23:00"))
    expected = [number(row[3]) / 1000 for row in rows[first : first + slots]]
    assert day_of(FI, day, "price", 15, "Europe/Helsinki") == pytest.approx(expected)


@pytest.mark.parametrize(("column", "kind"), [(None, "Offtake"), ("Volume", "Offtake"), ("Injection", "Injection")])
def test_day_and_night_registers_join(column, kind):
    expected = [number(row[8]) for row in plain_rows(FLUVIUS) if row[0] == "30/10/2023" and kind in row[7]]
    assert day_of(FLUVIUS, "2023-10-30", "kwh", 15, column=column) == pytest.approx(expected)


def test_a_repeated_hour_whose_passes_alternate():
    day = day_of(FLUVIUS, "2023-10-29", "kwh", 15, column="Offtake")
    assert day[7:17] == [0.284, 0.276, 0.286, 0.269, 0.295, 0.261, 0.268, 0.273, 0.286, 0.283]


def test_quarter_hours_add_up_to_the_files_own_daily_totals():
    totals = [number(row[5]) for row in plain_rows(TINETZ)[5:36]]
    found = read_series(path(TINETZ).read_bytes(), "kwh", "Europe/Vienna", 60)
    days = [found.on(day_horizon(date(2023, 10, day), "Europe/Vienna", 60)) for day in range(1, 32)]
    # The file's own total for 12 October is 1 Wh below the sum of its rows.
    assert [sum(day) for day in days] == pytest.approx(totals, abs=0.0011)


@pytest.mark.parametrize(("name", "quantity"), [(SMARD, "price"), (DK, "price"), (EEG, "kwh")])
def test_several_candidates_need_a_column(name, quantity):
    with pytest.raises(InvalidInput, match=r"^column: several"):
        day_of(name, "2024-01-15", quantity, 60)


@pytest.mark.parametrize(("quantity", "place", "scale"), [("temperature", 5, 1), ("irradiance", 2, 1000)])
@pytest.mark.parametrize(("city", "zone"), [("boston", "America/New_York"), ("st-louis", "America/Chicago")])
def test_a_typical_year_keeps_standard_time(city, zone, quantity, place, scale):
    name = f"weather/tmy3-{city}"
    found = read_series(path(name).read_bytes(), quantity, zone, 60, SeriesOptions(year=2025))
    assert list(found.values.values()) == pytest.approx([float(row[place]) / scale for row in plain_rows(name)[2:]])
    assert found.report.first.isoformat().startswith("2025-01-01T00:00")
    assert found.report.missing_slots == 0


def test_a_load_profile_without_years():
    name = "homes/openei-boston-low"
    day = day_of(name, "2025-01-15", "kw", 60, "America/New_York", column="Electricity:Facility", year=2025)
    assert day == pytest.approx([float(row[1]) for row in plain_rows(name)[1:25]])


def arguments(name, *more):
    day = ["--date", "2024-10-27", "--timezone", "Europe/Berlin", "--slot-minutes", "15"]
    return ["series", str(path(name)), *day, "--as", "price", *more]


def test_the_command_prints_the_list_alone(run):
    done = run(*arguments(SMARD, "--column", "Deutschland"))
    assert json.loads(done.out)[8:16] == [0.08223] * 4 + [0.08043] * 4
    assert "EUR per MWh" in done.err
    assert "set --column to one of" in run(*arguments(SMARD)).err


def test_the_command_names_missing_slots_or_prints_null(run):
    done = run(*arguments(DE))
    assert (done.status, done.out) == (2, "")
    assert "00:00 (slot 0) to 23:45 (slot 99)" in done.err
    assert json.loads(run(*arguments(DE, "--allow-missing")).out) == [None] * 100
