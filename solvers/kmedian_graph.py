"""Distances in a mesh's clique graph, where elements that share a node are one hop apart."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from dlba.arrays import Ints, Sparse

Distances = NDArray[np.int32]
_REMEMBERED = 2**24  # distances, 64 MB


class CliqueGraph:
    """elements: one row per element, with an entry for each node or unknown that it touches.

    The search goes from elements to nodes and back, so a node with many elements costs no more
    than they do. Elements that no path joins are `size` hops apart, further than any that one does.
    """

    def __init__(self, elements: Sparse) -> None:
        rows = sparse.csr_array(elements)
        touches = sparse.csr_array((np.ones(rows.nnz), rows.indices, rows.indptr), rows.shape)
        self._links = sparse.block_array([[None, touches], [touches.T, None]], format="csr")
        self._ones = np.ones(self._links.nnz + rows.shape[0])
        self.size: int = rows.shape[0]
        self.links: int = self._links.nnz
        self.row = lru_cache(_REMEMBERED // self.size)(self._row)

    def cost(self, medians: Ints) -> float:
        """The sum over all elements of the hops to the nearest median."""
        if self.size**2 <= _REMEMBERED:
            return float(np.min([self.row(median) for median in medians.tolist()], axis=0).sum())
        return float(self._hops(np.unique(medians)).sum())

    def _row(self, source: int) -> Distances:
        return self._hops(np.array([source]))

    def _hops(self, sources: Ints) -> Distances:
        """One breadth-first search, from an extra vertex that is linked to all the sources."""
        root, links = self._links.shape[0], self.links + len(sources)
        indices = np.concatenate([self._links.indices, sources], dtype=np.int32)
        starts = np.concatenate([self._links.indptr, [links]], dtype=np.int32)
        graph = sparse.csr_array((self._ones[:links], indices, starts), (root + 1, root + 1))
        order, parents = breadth_first_order(graph, root)
        # The children of the first i + 1 vertices found end at place reach[i] of the order.
        reach = 1 + np.bincount(parents[order[1:]], minlength=root + 1)[order].cumsum()
        ends = [1]
        while ends[-1] < len(order):
            ends.append(int(reach[ends[-1] - 1]))
        hops = np.full(root, self.size, dtype=np.int32)
        hops[order[1:]] = np.repeat(np.arange(len(ends) - 1) // 2, np.diff(ends))
        return hops[: self.size].copy()
