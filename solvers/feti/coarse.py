"""The coarse problem: the stiffness condensed on the corners, factored on every rank."""

import numpy as np
from scipy import sparse

from dlba.arrays import Floats, Ints, Sparse
from dlba.solvers.assembly import places, upper_pattern
from dlba.solvers.cholesky import cholesky, factor_definite
from dlba.solvers.feti.exchange import agreed, total
from dlba.solvers.ordering import nested_dissection
from dlba.solvers.protocol import Communicator


class CoarseProblem:
    """Each method is collective, and its lists hold one array per subdomain of this rank.

    members: (subdomains, corners), the corners of each subdomain.
    """

    def __init__(self, members: Sparse, mine: range, group: Communicator) -> None:
        self._group = group
        order = group.bcast(nested_dissection(members) if group.rank == 0 else None)
        upper = upper_pattern(sparse.csr_array(members[:, order]))
        place, members = np.argsort(order), members.sorted_indices()
        self._rows = [place[members[[number]].indices] for number in mine]
        self._entries = [_entries(upper, rows) for rows in self._rows]
        self._order, self._stored = order, upper.nnz
        self._factors = cholesky(upper)

    def factor(self, stiffnesses: list[Floats], diagonal: Floats) -> None:
        """diagonal: that of the uncondensed stiffness, beside which a pivot is judged."""
        own = np.zeros(self._stored)
        for (taken, put), stiffness in zip(self._entries, stiffnesses, strict=True):
            own[put] += stiffness.take(taken)
        values = total(self._group, own)
        agreed(self._group, lambda: factor_definite(self._factors, values, diagonal[self._order]))

    def solve(self, forces: list[Floats], columns: int) -> list[Floats]:
        own = np.zeros((len(self._order), columns))
        for rows, force in zip(self._rows, forces, strict=True):
            own[rows] += force
        moved = self._factors.solve(total(self._group, own))
        return [moved[rows] for rows in self._rows]

    def close(self) -> None:
        self._factors.close()


def _entries(upper: Sparse, rows: Ints) -> tuple[Ints, Ints]:
    """The entries of a subdomain's dense matrix that lie in `upper`, and their places there."""
    i, j = np.nonzero(rows[:, None] <= rows)
    return i * len(rows) + j, places(upper, rows[i], rows[j])
