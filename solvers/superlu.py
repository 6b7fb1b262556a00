"""SciPy's SuperLU as a Cholesky factorisation, for where there is no CHOLMOD."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dlba.arrays import Floats, Sparse


class SuperLU:
    """L U of symmetric matrices with one pattern (the upper triangle), without pivoting."""

    def __init__(self, upper: Sparse) -> None:
        places = sparse.csr_array(
            (np.arange(1, upper.nnz + 1), upper.indices, upper.indptr), upper.shape
        )
        self._matrix = sparse.csc_array(places + sparse.triu(places, 1).T)
        self._places = self._matrix.data - 1
        self._size = upper.shape[0]
        self._factors: Any = None

    def factor(self, values: Floats) -> Floats:
        """Factor, and return the pivots, 0 after a breakdown."""
        self._matrix.data, self._factors = values[self._places], None
        try:
            self._factors = splu(
                self._matrix, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        except RuntimeError:  # exactly singular
            return np.zeros(self._size)
        if (self._factors.perm_r != np.arange(self._size)).any():  # it left a zero diagonal
            return np.zeros(self._size)
        return np.asarray(self._factors.U.diagonal())

    def solve(self, block: Floats) -> Floats:
        return np.asarray(self._factors.solve(block))

    def trailing(self, count: int) -> Floats:
        offset = self._size - count
        block = self._factors.U[:, offset:][offset:].toarray()
        return np.asarray(block.T / np.sqrt(block.diagonal()))

    def condense(self, block: Floats, trailing: Floats) -> tuple[Floats, Floats]:
        last = slice(self._size - len(trailing), None)
        condensed = trailing @ (trailing.T @ self.solve(block)[last])
        block[last] -= condensed
        return condensed, block

    def expand(self, work: Floats, trailing: Floats, last: Floats) -> Floats:
        work[self._size - len(trailing) :] += trailing @ (trailing.T @ last)
        return self.solve(work)

    def close(self) -> None:
        self._factors = None
