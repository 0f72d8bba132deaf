"""The least that the community could have paid, had it known every reading and price of the period."""

import numpy as np
from scipy import optimize, sparse

from solvers.errors import CannotClear
from solvers.replay.period import Period
from solvers.sites.models import BATTERY_EFFICIENCY


def least_cost(period: Period) -> float:
    """All batteries count as one. That is exact where they fill equally fast, and a lower limit otherwise.

    Where export pays more than import nothing is pooled, and what members give earns the difference besides.
    """
    days = period.days
    hours = days[0].horizon.hours
    net_kwh = np.concatenate([day.meters.net_kwh.sum(axis=0) for day in days])
    given_kwh = np.concatenate([day.meters.given_kwh.sum(axis=0) for day in days])
    importing = np.concatenate([day.meters.import_price for day in days])
    exporting = np.concatenate([day.meters.export_price for day in days])
    limits_kw = np.array([home.site.battery_limit_kw for home in period.homes])
    flow_kwh = hours * np.concatenate([day.horizon.array(limits_kw @ day.is_member) for day in days])
    capacity_kwh = sum(home.site.battery_kwh or 0.0 for home in period.homes)

    slots = len(net_kwh)
    each = sparse.eye_array(slots)
    step = each - sparse.eye_array(slots, k=-1)
    # The columns are import, export, charge, discharge and level. The rows are the balance and the store.
    rows = [[each, -each, -each, each, None], [None, None, -BATTERY_EFFICIENCY * each, each / BATTERY_EFFICIENCY, step]]
    upper = np.concatenate([np.full(2 * slots, np.inf), flow_kwh, flow_kwh, np.full(slots, capacity_kwh)])
    # The two flows share a slot's time. Only where energy can be worth less than nothing would it pay to overrun it.
    wasting = np.flatnonzero(np.minimum(exporting, importing) < 0)
    both_flows = sparse.hstack([0 * each, 0 * each, each, each, 0 * each], format="csr")[wasting]
    found = optimize.linprog(
        np.concatenate([importing, -np.minimum(exporting, importing), np.zeros(3 * slots)]),
        A_ub=both_flows,
        b_ub=flow_kwh[wasting],
        A_eq=sparse.block_array(rows, format="csc"),
        b_eq=np.concatenate([net_kwh, np.zeros(slots)]),
        bounds=np.column_stack([np.zeros(5 * slots), upper]),
    )
    if not found.success:
        raise CannotClear(f"the cost with perfect foresight was not found: {found.message}")
    return float(found.fun - given_kwh @ (exporting - importing).clip(min=0))
