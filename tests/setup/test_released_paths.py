import importlib
import subprocess
import sys

import pytest

from solvers.moved import MODULES

DOCUMENTED = {
    "app.series.reader": "FileSeries SeriesOptions read_series",
    "app.verification.store": "APPEND_ONLY OTHER_GUARDS",
    "migrations.altering": "altered",
    "solvers.advice.answer": "Advice",
    "solvers.charts": "Axis Chart Trace over_horizon slot_names",
    "solvers.community.market": "clear",
    "solvers.community.models": "CommunityBid CommunityConfig fit",
    "solvers.comparison": "Comparison",
    "solvers.devices.models": "Devices Grid Storage",
    "solvers.dispatch.answer": "Dispatch",
    "solvers.dispatch.bidding": "bid_from_fleet",
    "solvers.display": "Account Display Figure Pictures",
    "solvers.double_auction.models": "DoubleBid DoubleConfig vet",
    "solvers.drafting": "OrderTable UsualLoad",
    "solvers.errors": "CannotClear InvalidInput invalid",
    "solvers.exchange.measure": "measure",
    "solvers.fields": "Model Series",
    "solvers.measures": "measure_of",
    "solvers.mechanism": "Award Case Measure Mechanism Outcome",
    "solvers.orders": "Slot lay_orders",
    "solvers.registry": "NAMES mechanism_named",
    "solvers.result": "Result check",
    "solvers.solve": "solve",
    "solvers.wall_clock": "lay_series",
}


@pytest.mark.parametrize("path", DOCUMENTED)
def test_a_released_module_keeps_its_names(path):
    module = importlib.import_module(path)
    assert [name for name in DOCUMENTED[path].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize("path", MODULES)
def test_a_released_path_gives_the_same_module_as_its_new_one(path):
    module = importlib.import_module(path)
    assert module is importlib.import_module(MODULES[path])
    assert module.__spec__.name == MODULES[path]


def test_released_paths_work_in_every_form_as_a_programs_first_import():
    script = """
from solvers import charts
import solvers.display
from solvers.exchange import settlement
assert charts.Chart is solvers.display.Chart and settlement.payments
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_name_that_never_existed_is_still_missing():
    with pytest.raises(ImportError):
        from solvers.community.models import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("solvers.nothing")
