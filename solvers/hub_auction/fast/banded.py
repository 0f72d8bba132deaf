"""Solves the normal equations of a program whose rows reach only nearby slots, apart from a few that span the day."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpotrf, dpotrs, dtbtrs

from solvers.horizon import Floats

# Rows that depend on one another would stop the factorisation. Each diagonal entry grows by this share, and this much.
DIAGONAL_SHARE = 1e-14
DIAGONAL_FLOOR = 1e-13


class NormalEquations:
    """(matrix @ diag(weights) @ matrix.T) y = side, for one matrix and ever new weights.

    The first rows, whose slots are given, are sorted into a band. The others form its border.
    """

    def __init__(self, matrix: sparse.csc_array, row_slots: NDArray[np.intp]) -> None:
        near = len(row_slots)
        wide = matrix.shape[0] - near
        self._order = np.argsort(row_slots, kind="stable")
        ordered = sparse.csc_array(matrix[np.append(self._order, np.arange(near, near + wide))])
        row, column, variable, product = _products(ordered)
        self._near = near
        self._wide = wide
        self.bandwidth = int((row - column)[row < near].max(initial=0)) + 1
        # The band, the border and the corner lie one after another, each as LAPACK wants it.
        self._border_at = near * self.bandwidth
        self._corner_at = self._border_at + near * wide
        place = np.select(
            [row < near, column < near],
            [column * self.bandwidth + row - column, self._border_at + (row - near) * near + column],
            self._corner_at + (column - near) * wide + row - near,
        )
        self._entries = sparse.csc_array((product, (place, variable)), (self._corner_at + wide**2, matrix.shape[1]))

    def factorise(self, weights: Floats) -> bool:
        """Returns False if rounding has made the equations singular."""
        entries = self._entries @ weights
        band = entries[: self._border_at].reshape(self._near, self.bandwidth).T
        band[0] += DIAGONAL_SHARE * band[0] + DIAGONAL_FLOOR
        self._band, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            return False
        border = entries[self._border_at : self._corner_at].reshape(self._wide, self._near).T
        self._border = dtbtrs(self._band, border, uplo="L", overwrite_b=1)[0]
        corner = entries[self._corner_at :].reshape(self._wide, self._wide).T
        corner[np.diag_indices(self._wide)] += DIAGONAL_SHARE * corner.diagonal() + DIAGONAL_FLOOR
        self._corner, failed = dpotrf(corner - self._border.T @ self._border, lower=1)
        return not failed

    def solve(self, side: Floats) -> Floats:
        halfway = dtbtrs(self._band, side[self._order], uplo="L")[0]
        wide = dpotrs(self._corner, side[self._near :] - halfway @ self._border, lower=1)[0]
        y = np.empty_like(side)
        y[self._order] = dtbtrs(self._band, halfway - self._border @ wide, uplo="L", trans="T")[0]
        y[self._near :] = wide
        return y


def _products(matrix: sparse.csc_array) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp], Floats]:
    """Each pair of entries in one column: their later row, their earlier row, that column, and their product."""
    entries = matrix.tocoo()
    each = np.arange(entries.nnz)
    in_column = sparse.csr_array((np.ones(entries.nnz), (each, entries.col)), (entries.nnz, matrix.shape[1]))
    one, other = (in_column @ in_column.T).tocoo().coords
    lower_half = entries.row[one] >= entries.row[other]
    one = one[lower_half]
    other = other[lower_half]
    rows = entries.row.astype(np.intp)
    return rows[one], rows[other], entries.col[one], entries.data[one] * entries.data[other]
