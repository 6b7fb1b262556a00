"""The rows of the assembled system that a rank owns: their displacements and their residuals."""

import numpy as np
from scipy import sparse

from dlba.arrays import Bools, Floats, Sparse
from dlba.solvers.feti.decomposition import Decomposition
from dlba.solvers.feti.exchange import stacked, total
from dlba.solvers.feti.subdomain import Subdomain
from dlba.solvers.protocol import Communicator

_ROUNDING = 4 * np.finfo(float).eps


class OwnedRows:
    def __init__(
        self,
        compatibility: Sparse,
        decomposition: Decomposition,
        subdomains: list[Subdomain],
        group: Communicator,
    ) -> None:
        self._group = group
        self._kept = [
            np.flatnonzero(decomposition.first[each.unknowns] == each.number) for each in subdomains
        ]
        owned = [each.unknowns[kept] for each, kept in zip(subdomains, self._kept, strict=True)]
        self._unknowns = np.concatenate([np.zeros(0, dtype=np.int64), *owned])
        everyone = group.allgather(self._unknowns)
        self._counts = np.array([len(unknowns) for unknowns in everyone])
        self._place = np.argsort(np.concatenate(everyone))
        columns = compatibility[:, self._unknowns]
        self._bars = np.flatnonzero(np.diff(columns.indptr))
        self._stretching = compatibility[self._bars]
        self._equilibrium = sparse.csr_array(columns[self._bars].T)
        self._stiffness = np.zeros((len(self._bars), 1))

    def stiffen(self, stiffness: Floats) -> None:
        self._stiffness = stiffness[self._bars, None]

    def owned(self, blocks: list[Floats], columns: int) -> Floats:
        """This rank's rows, from a block over all the unknowns of each of its subdomains."""
        rows = [block[kept] for block, kept in zip(blocks, self._kept, strict=True)]
        return np.concatenate([np.zeros((0, columns)), *rows])

    def whole(self, rows: Floats) -> Floats:
        """(unknowns, columns), from every rank's rows. Collective."""
        return stacked(self._group, rows, self._counts).take(self._place, axis=0)

    def residual(self, loads: Floats, moved: Floats, targets: Floats) -> tuple[Floats, Bools]:
        """This rank's rows of f - K u, and the columns in which it is too large. Collective."""
        forces = self._stretching @ moved
        forces *= self._stiffness
        residual = loads[self._unknowns]
        residual -= self._equilibrium @ forces
        sizes = self._norms(residual)
        if not (sizes <= targets).all():
            terms = abs(self._equilibrium) @ (
                self._stiffness * (abs(self._stretching) @ abs(moved))
            )
            targets = np.maximum(targets, _ROUNDING * self._norms(terms))
        return residual, ~(sizes <= targets)

    def _norms(self, rows: Floats) -> Floats:
        return np.sqrt(total(self._group, np.einsum("ij,ij->j", rows, rows)))
