"""Members that share a compiled shape, and stores with an end level and limits by the slot."""

from datetime import date

import numpy as np
import pytest

import hubmarket
from solvers.cases import example_case, parse_case
from solvers.community.compiling import compile_afresh, compile_devices
from solvers.community.members import site_devices
from tests.support.street import CONFIG, CONNECTION
from tests.support.town import TWO_HOURS


def arrays_of(model):
    maps = [model.equalities, model.inequalities, *model.named.values()]
    fixed = [model.lower, model.upper, model.cost.linear, model.cost.curvature, model.cost.constant]
    return [*fixed, *(part for one in maps for part in (one.matrix.toarray(), one.offset))]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_shared_shape_gives_the_very_matrices_of_a_fresh_one(seed):
    document = example_case("community", date(2025, 3, 30), "Europe/Berlin", 60, 5, seed)
    for n, bid in enumerate(document["bids"]):
        kw = np.random.default_rng(n).uniform(0, 2, 23).tolist()
        bid["devices"].append({"name": "extra", "kind": "source", "carrier": "electricity", "available_kw": kw})
    case = parse_case(document)
    for bid in case.bids.values():
        arguments = site_devices(case.config, bid), case.config, case.horizon
        shared, fresh = compile_devices(*arguments), compile_afresh(*arguments)[0]
        assert list(shared.named) == list(fresh.named)
        assert all(map(np.array_equal, arrays_of(shared), arrays_of(fresh)))


def cleared(**changes):
    store = {"name": "store", "kind": "storage", "carrier": "electricity", "capacity_kwh": 4, "initial_kwh": 2}
    store |= {"charge_kw": 4, "discharge_kw": 4, "charge_efficiency": 1, "discharge_efficiency": 1, **changes}
    config = CONFIG | {"connections": [CONNECTION | {"import_price": [0.2, 0.4]}]}
    bids = [{"participant": "ann", "devices": [store]}]
    case = {"mechanism": "community", "currency": "EUR", "horizon": TWO_HOURS, "config": config, "bids": bids}
    return hubmarket.clear(case).participants["ann"]


def test_a_store_ends_as_full_as_it_is_told_and_charges_only_where_it_may():
    assert cleared().payment == "0.00"
    assert cleared(final_kwh=0).payment == "-0.20"
    assert cleared(final_kwh=4).payment == "0.40"
    assert cleared(final_kwh=4, charge_kw=[0.5, 4]).energy_kwh == {"electricity": [0.5, 1.5]}
    with pytest.raises(hubmarket.InvalidInput, match="final_kwh"):
        cleared(final_kwh=5)


def test_a_store_that_cannot_reach_its_final_level_charges_for_as_long_as_it_can():
    entry = cleared(final_kwh=4, charge_kw=[0, 1])
    assert entry.energy_kwh == {"electricity": [0, 1]}
    assert "still ends 1 kWh short of its 4 kWh" in entry.extra["warnings"][0]
