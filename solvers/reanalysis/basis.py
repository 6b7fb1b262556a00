"""A reduced basis that grows by snapshots, and the model projected on it.

The error estimate is the residual in the norm of a reference stiffness's inverse, relative to the
load in that norm. A random sketch gives that norm at a cost that does not depend on the model's
size (Smetana, Zahm and Patera 2019): for z ~ N(0, K^-1), the mean of (z . r)^2 is r . K^-1 r.
"""

from dataclasses import dataclass

import numpy as np

from dlba.arrays import Floats
from dlba.solvers.reanalysis.affine import AffineSystem, Coefficients, Operator
from dlba.solvers.reanalysis.shared_factor import SOLVE_TOLERANCE

SKETCH_SIZE = 16


def sketch(system: AffineSystem, operator: Operator, reference: Floats) -> Floats:
    """(unknowns, size): random vectors with the covariance K(reference)^-1."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(system.base), SKETCH_SIZE))
    loads = system.compatibility.T @ (np.sqrt(system.stiffness(reference))[:, None] * signs)
    operator.factor(reference)
    return operator.solve(loads, SOLVE_TOLERANCE)


@dataclass(frozen=True)
class Projection:
    """All that a rank needs of a basis V of size m, with a sketch Z of size s.

    terms: V^T K_g V, (terms, m, m). patterns: V^T F, (m, patterns).
    sketched_terms: Z^T K_g V, (terms, s, m). sketched_patterns: Z^T F, (s, patterns).
    """

    terms: Floats
    patterns: Floats
    sketched_terms: Floats
    sketched_patterns: Floats

    def errors(
        self, coefficients: Coefficients, solutions: Floats, factors: Floats | None = None
    ) -> Floats:
        """(samples,): the estimated relative error of each sample's worst load combination.

        factors: (samples, combinations, loads), unless the loads are the combinations.
        """
        count, size, m = self.sketched_terms.shape
        loads = self.sketched_patterns @ coefficients.phi_columns
        images = (self.sketched_terms.reshape(-1, m) @ solutions).reshape(count, size, -1)
        residuals = loads - np.einsum("gsj,gj->sj", images, coefficients.theta_columns)
        both = np.vstack([residuals, loads]).T.reshape(len(coefficients), -1, 2 * size)
        both = both if factors is None else factors @ both
        residual, load = np.linalg.norm(both.reshape(*both.shape[:2], 2, size), axis=3).T
        return np.asarray((residual / np.maximum(load, np.finfo(float).tiny)).max(axis=0))


class Basis:
    """Vectors that are orthonormal in the energy of the reference stiffness."""

    def __init__(
        self, system: AffineSystem, reference: Floats, sketched: Floats, capacity: int
    ) -> None:
        self._system = system
        self._reference = reference[:, None]
        self._sketch = sketched
        # One vector per row, so that the pages of unused rows are never touched.
        self._rows = np.empty((capacity, len(sketched)))
        count, patterns = system.term_count, system.patterns.shape[1]
        self.projection = Projection(
            np.empty((count, 0, 0)),
            np.empty((0, patterns)),
            np.empty((count, sketched.shape[1], 0)),
            (system.patterns.T @ sketched).T,
        )

    @property
    def size(self) -> int:
        return len(self.projection.patterns)

    @property
    def full(self) -> bool:
        return self.size == len(self._rows)

    @property
    def vectors(self) -> Floats:
        """(unknowns, size)."""
        return self._rows[: self.size].T

    def expanded(self, weights: Floats) -> Floats:
        """(unknowns, columns), in Fortran order: BLAS is faster with the long side last."""
        return np.asarray((weights.T @ self._rows[: self.size]).T)

    def extend(self, snapshots: Floats, threshold: float) -> None:
        """Add the directions in which `snapshots`, (unknowns, vectors), leave the basis by more
        than `threshold` times the largest of them."""
        images = self._stiffened(snapshots)
        largest = np.einsum("ij,ij->j", snapshots, images).max()
        fresh = self._principal(self._orthogonal(snapshots, images), threshold**2 * largest)
        if fresh.size:
            # The first pass magnified small directions, and their round-off with them.
            fresh = self._principal(self._orthogonal(fresh, self._stiffened(fresh)), 0.5)
            self._append(fresh)

    def _stiffened(self, block: Floats) -> Floats:
        return self._system.apply(self._reference, block)

    def _orthogonal(self, block: Floats, images: Floats) -> Floats:
        return block - self.expanded(self.vectors.T @ images)

    def _principal(self, block: Floats, least: float) -> Floats:
        values, vectors = np.linalg.eigh(block.T @ self._stiffened(block))
        kept = np.flatnonzero(values > least)[::-1][: len(self._rows) - self.size]
        return np.asarray(block @ (vectors[:, kept] / np.sqrt(values[kept])))

    def _append(self, fresh: Floats) -> None:
        old, (n, added), before = self.size, fresh.shape, self.projection
        size, count = old + added, self._system.term_count
        self._rows[old:size] = fresh.T
        images = (self._system.stack @ fresh).reshape(n, -1)
        border = (self._rows[:size] @ images).reshape(size, count, added).transpose(1, 0, 2)
        terms = np.empty((count, size, size))
        terms[:, :old, :old] = before.terms
        terms[:, :, old:] = border
        terms[:, old:, :] = border.transpose(0, 2, 1)
        sketched = (self._sketch.T @ images).reshape(-1, count, added).transpose(1, 0, 2)
        self.projection = Projection(
            terms,
            np.vstack([before.patterns, (self._system.patterns.T @ fresh).T]),
            np.concatenate([before.sketched_terms, sketched], axis=2),
            before.sketched_patterns,
        )
