"""Members' matrices, stacked into one program that is joined only by the pool's balances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.horizon import Floats
from solvers.numerics.matrices import Matrices

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Program:
    """Minimise linear @ x + curvature @ x^2 / 2, with lower <= x <= upper and row_lower <= matrix @ x <= row_upper.

    One member stands for all of its kind, which loses nothing: the mean of their schedules is as good as any.
    """

    linear: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    starts: Indices
    """Each kind's first column, and then the end."""
    members: Floats
    """How many members each column stands for."""
    exchange: Indices
    """The columns of the exchange, [kinds, carriers * slots]. The first rows are their balances."""


def stack(models: Sequence[Matrices[str]], counts: Indices, carriers: Sequence[str]) -> Program:
    sizes = [len(model.lower) for model in models]
    starts = np.cumsum([0, *sizes])
    members = np.repeat(counts, sizes).astype(np.float64)
    exchange = np.array(
        [
            start + columns(model, [f"exchange_kw.{carrier}" for carrier in carriers])
            for start, model in zip(starts, models, strict=False)
        ]
    )
    kinds, balances = exchange.shape
    pool = sparse.csr_array(
        (members[exchange.ravel()], (np.tile(np.arange(balances), kinds), exchange.ravel())), (balances, starts[-1])
    )
    equal = np.concatenate([np.zeros(balances), *(-model.equalities.offset for model in models)])
    at_most = np.concatenate([-model.inequalities.offset for model in models])
    rows = [
        pool,
        sparse.block_diag([model.equalities.matrix for model in models], format="csr"),
        sparse.block_diag([model.inequalities.matrix for model in models], format="csr"),
    ]
    return Program(
        linear=members * np.concatenate([model.cost.linear for model in models]),
        curvature=members * np.concatenate([model.cost.curvature for model in models]),
        lower=np.concatenate([model.lower for model in models]),
        upper=np.concatenate([model.upper for model in models]),
        matrix=sparse.vstack(rows, format="csr"),
        row_lower=np.concatenate([equal, np.full(len(at_most), -np.inf)]),
        row_upper=np.concatenate([equal, at_most]),
        starts=starts,
        members=members,
        exchange=exchange,
    )


def columns(model: Matrices[str], variables: Sequence[str]) -> Indices:
    """Of these named variables, one after another and slot by slot."""
    return np.concatenate([np.empty(0, np.int64), *(model.named[name].matrix.indices for name in variables)])
