"""Assembly of K = B^T diag(k) B as one sparse product, into a pattern that never changes."""

import numpy as np
from scipy import sparse

from dlba.arrays import Floats, Ints, Sparse


class Assembly:
    """upper: the pattern of K's upper triangle. diagonal: the places of its diagonal entries."""

    def __init__(self, compatibility: Sparse) -> None:
        bars = compatibility.sorted_indices()
        self.upper = upper_pattern(bars)
        self.diagonal: Ints = self.upper.indptr[:-1].astype(np.int64)
        first, second = _pairs(bars)
        lengths = np.diff(bars.indptr)
        self._map = sparse.csc_array(
            (
                bars.data[first] * bars.data[second],
                places(self.upper, bars.indices[first], bars.indices[second]),
                np.append(0, np.cumsum(lengths * (lengths + 1) // 2)).astype(bars.indptr.dtype),
            ),
            shape=(self.upper.nnz, bars.shape[0]),
        )

    def values(self, stiffness: Floats) -> Floats:
        """The entries of `upper` for the bars' stiffnesses, (bars,)."""
        return np.asarray(self._map @ stiffness)


def incidence(elements: Sparse) -> Sparse:
    """1 for each stored entry, so that no product can lose an entry by cancellation."""
    ones = np.ones(elements.nnz, dtype=np.int32)
    return sparse.csr_array((ones, elements.indices, elements.indptr), elements.shape, copy=True)


def upper_pattern(elements: Sparse) -> Sparse:
    """The pairs i <= j of unknowns that share an element (a row), and the whole diagonal."""
    size = elements.shape[1]
    touched = sparse.vstack([incidence(elements), sparse.eye_array(size, dtype=np.int32)], "csr")
    upper = sparse.csr_array(touched.T.tocsr() @ touched)
    rows = np.repeat(np.arange(size, dtype=upper.indices.dtype), np.diff(upper.indptr))
    upper.data[upper.indices < rows] = 0
    upper.eliminate_zeros()
    return upper.sorted_indices()  # a copy, which lets go of the lower triangle's memory


def places(upper: Sparse, rows: Ints, columns: Ints) -> Ints:
    """Where these entries lie among the pattern's values."""
    if not len(rows):
        return np.zeros(0, dtype=np.int64)
    numbers = np.arange(upper.nnz, dtype=upper.indices.dtype)
    numbered = sparse.csr_array((numbers, upper.indices, upper.indptr), upper.shape)
    return np.asarray(numbered[rows, columns]).ravel()


def _pairs(bars: Sparse) -> tuple[Ints, Ints]:
    """Each stored entry, paired with itself and with those after it in its row."""
    entries = np.arange(bars.nnz)
    partners = np.repeat(bars.indptr[1:], np.diff(bars.indptr)) - entries
    first = np.repeat(entries, partners)
    second = np.arange(len(first))
    second -= np.repeat(np.cumsum(partners) - partners - entries, partners)
    return first, second
