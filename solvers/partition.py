"""Splitting a structure's elements into subdomains with METIS."""

import numpy as np
import pymetis

from dlba.arrays import Ints, Sparse
from dlba.errors import InputError
from dlba.solvers.assembly import incidence
from dlba.solvers.ordering import adjacency


def metis_parts(elements: Sparse, parts: int) -> Ints:
    """The part, 0 to parts - 1, of each element. No part is empty.

    elements: one row per element, with an entry for each node or unknown that it touches.
    """
    count = elements.shape[0]
    if not 1 <= parts <= count:
        raise InputError(f"{count} elements cannot make {parts} parts: ask for 1 to {count}")
    graph = adjacency(incidence(elements).T)
    if parts == 1 or not graph.nnz:
        return np.asarray(np.arange(count) * parts // count)
    found = pymetis.part_graph(parts, pymetis.CSRAdjacency(graph.indptr, graph.indices))
    return _none_empty(np.array(found.vertex_part, dtype=np.int64), parts)


def _none_empty(part: Ints, parts: int) -> Ints:
    """METIS leaves parts of a small graph empty: each takes half of the largest."""
    for empty in np.setdiff1d(np.arange(parts), part):
        largest = np.flatnonzero(part == np.bincount(part).argmax())
        part[largest[len(largest) // 2 :]] = empty
    return part
