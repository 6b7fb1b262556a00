"""Which subdomains share which unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dlba.arrays import Ints, Sparse
from dlba.errors import SolverError
from dlba.solvers.assembly import incidence
from dlba.solvers.cholesky import NOT_DEFINITE


@dataclass(frozen=True)
class Decomposition:
    """parts: the subdomain of each bar. members: (subdomains, unknowns), the unknowns of each.

    sharers: the number of subdomains at each unknown. first, last: the lowest and highest of them.
    The first owns the unknown: it takes its load and reports its displacement.
    squares: (unknowns, bars), from stiffnesses to the assembled diagonal at the shared unknowns.
    """

    parts: Ints
    members: Sparse
    sharers: Ints
    first: Ints
    last: Ints
    squares: Sparse

    @property
    def count(self) -> int:
        return int(self.members.shape[0])

    def interior(self, subdomain: int) -> Ints:
        unknowns = self._unknowns(subdomain)
        return unknowns.compress(self.sharers[unknowns] == 1)

    def interface(self, subdomain: int) -> Ints:
        unknowns = self._unknowns(subdomain)
        return unknowns[self.sharers[unknowns] > 1]

    @cached_property
    def edges(self) -> dict[tuple[int, int], Ints]:
        """The unknowns that just two subdomains share, under (one, other) and (other, one)."""
        unknowns = np.flatnonzero(self.sharers == 2)
        pairs = self.first[unknowns] * self.count + self.last[unknowns]
        edges = {}
        for pair in np.unique(pairs).tolist():
            one, other = divmod(pair, self.count)
            edges[one, other] = edges[other, one] = unknowns[pairs == pair]
        return dict(sorted(edges.items()))

    def _unknowns(self, subdomain: int) -> Ints:
        start, stop = self.members.indptr[subdomain : subdomain + 2]
        return np.asarray(self.members.indices[start:stop], dtype=np.int64)


def decompose(compatibility: Sparse, parts: Ints) -> Decomposition:
    bars = np.arange(len(parts))
    assigned = sparse.csr_array((np.ones(len(parts), dtype=np.int32), (parts, bars)))
    members = (assigned @ incidence(compatibility)).sorted_indices()
    by_unknown = members.tocsc().sorted_indices()
    starts, subdomains = by_unknown.indptr, by_unknown.indices.astype(np.int64)
    sharers = np.diff(starts).astype(np.int64)
    if not sharers.all():
        raise SolverError(NOT_DEFINITE)
    first, last = subdomains[starts[:-1]], subdomains[starts[1:] - 1]
    squares = sparse.csr_array(compatibility.power(2).multiply(sharers > 1).T)
    squares.eliminate_zeros()
    return Decomposition(parts, members, sharers, first, last, squares)
