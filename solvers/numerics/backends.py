"""Sets up HiGHS and Clarabel for the fast paths, which call them without cvxpy: silent, and on one thread."""

import math
from dataclasses import dataclass
from typing import Any

import clarabel
import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.horizon import Floats
from solvers.numerics.deadline import seconds_left


def new_highs(**options: bool | float | str) -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def run_highs(highs: highspy.Highs, seconds: float) -> highspy.HighsModelStatus:
    """The limit is on this run alone, where HiGHS would count all the runs of a model."""
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left(seconds))
    highs.run()
    return highs.getModelStatus()


def clarabel_settings(tolerance: float, seconds: float = math.inf, **changes: Any) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.time_limit = seconds_left(seconds)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    for name, value in changes.items():
        setattr(settings, name, value)
    return settings


@dataclass(frozen=True)
class ConeForm:
    """Limits as Clarabel takes them: the equalities, then the upper bounds, then the lower bounds."""

    matrix: sparse.csc_array
    limits: Floats
    cones: list[Any]
    leading: NDArray[np.int64]
    """Where each equality and upper bound came from, counting the rows and then the variables."""

    def minimise(self, linear: Floats, curvature: Floats, settings: Any) -> Any:
        """Clarabel's answer for linear @ x + curvature @ x^2 / 2."""
        squares = sparse.diags_array(curvature, format="csc")
        return clarabel.DefaultSolver(squares, linear, self.matrix, self.limits, self.cones, settings).solve()


def cone_form(rows: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats) -> ConeForm:
    """Of row_lower <= rows @ x <= row_upper and lower <= x <= upper."""
    matrix = sparse.vstack([rows, sparse.eye_array(len(lower))], format="csr")
    least = np.append(row_lower, lower)
    most = np.append(row_upper, upper)
    equal = least == most
    capped = ~equal & np.isfinite(most)
    floored = ~equal & np.isfinite(least)
    return ConeForm(
        sparse.vstack([matrix[equal], matrix[capped], -matrix[floored]], format="csc"),
        np.concatenate([most[equal], most[capped], -least[floored]]),
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(capped.sum() + floored.sum()))],
        np.append(np.flatnonzero(equal), np.flatnonzero(capped)),
    )
