"""Block conjugate gradients for the multipliers, with the search directions kept."""

import numpy as np

from dlba.arrays import Floats
from dlba.solvers.feti.exchange import total
from dlba.solvers.feti.interface import InterfaceProblem
from dlba.solvers.protocol import Communicator

_KEPT = 600  # directions carried from one solve to the next
_DEPENDENT = 1e-10  # the share of its energy below which a direction adds nothing new


class ConjugateGradients:
    """Solves F multipliers = gaps for one factorisation. Each method is collective.

    The directions P are orthonormal in F, and F P is kept with them. Every new block is
    orthogonalised against all of them, so a later solve starts from all that earlier ones learnt.
    """

    def __init__(self, problem: InterfaceProblem, group: Communicator) -> None:
        self._problem, self._group = problem, group
        self._store, self._count = np.empty((2, 0, problem.rows)), 0

    @property
    def _directions(self) -> Floats:
        return self._store[0, : self._count]

    @property
    def _images(self) -> Floats:
        return self._store[1, : self._count]

    def solve(self, gaps: Floats, targets: Floats, limit: int) -> tuple[Floats, int]:
        """The multipliers, and the number of products with F, which is at most `limit`.

        A column is done when the forces that would close its gaps have a norm within its target.
        """
        self._count = min(self._count, _KEPT)
        multipliers, gaps = np.zeros(gaps.shape), gaps.copy()
        for products in range(limit + 1):
            steps = total(self._group, self._directions @ gaps)
            multipliers += self._directions.T @ steps
            gaps -= self._images.T @ steps
            forces = self._problem.precondition(gaps)
            sizes = np.sqrt(total(self._group, np.einsum("ij,ij->j", forces, forces)))
            unfinished = sizes > targets
            if products == limit or not unfinished.any():
                break
            if not self._extend(forces[:, unfinished] / sizes[unfinished]):
                return multipliers, products + 1
        return multipliers, products

    def _extend(self, block: Floats) -> bool:
        """Add what is new in `block` to the directions, and say whether there was any."""
        known = total(self._group, self._images @ block)
        block = block - self._directions.T @ known
        image = self._problem.gaps(block)
        # A second pass removes what rounding left, in the same message as the new Gram matrix.
        sums = total(self._group, np.vstack([self._images @ block, block.T @ image]))
        left, gram = sums[: len(known)], sums[len(known) :]
        block -= self._directions.T @ left
        image -= self._images.T @ left
        energies = gram.diagonal() + np.einsum("ij,ij->j", known, known)
        # Unlike processors could disagree on an eigenvector's sign, so one rank decides.
        mix = _orthonormal(gram - left.T @ left, energies) if self._group.rank == 0 else None
        combinations = self._group.bcast(mix)
        self._keep(combinations.T @ block.T, combinations.T @ image.T)
        return bool(combinations.size)

    def _keep(self, directions: Floats, images: Floats) -> None:
        start, self._count = self._count, self._count + len(directions)
        if self._count > self._store.shape[1]:
            larger = np.empty((2, 3 * self._count, self._problem.rows))
            larger[:, :start] = self._store[:, :start]
            self._store = larger
        self._directions[start:], self._images[start:] = directions, images


def _orthonormal(gram: Floats, energies: Floats) -> Floats:
    """C with C^T gram C = I, leaving out combinations that are negligible beside `energies`."""
    if not (np.isfinite(gram).all() and (energies > 0).all()):
        return np.zeros((len(gram), 0))
    scale = 1 / np.sqrt(energies)
    values, vectors = np.linalg.eigh(gram * np.outer(scale, scale))
    new = values > _DEPENDENT
    return np.asarray(scale[:, None] * vectors[:, new] / np.sqrt(values[new]))
