"""Systems whose stiffness and loads are linear in a few coefficients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from dlba.arrays import Floats, Ints, Sparse
from dlba.errors import SolverError
from dlba.solvers.protocol import LinearSolver

_CACHED_ROWS = 4096


@dataclass(frozen=True)
class Coefficients:
    """theta: (samples, terms) of the stiffness. phi: (samples, loads, patterns) of the loads.

    A block of solutions has one column per sample and load, in that order.
    """

    theta: Floats
    phi: Floats

    def __len__(self) -> int:
        return len(self.theta)

    def __getitem__(self, samples: slice) -> "Coefficients":
        return Coefficients(self.theta[samples], self.phi[samples])

    @property
    def theta_columns(self) -> Floats:
        """(terms, columns)."""
        return np.repeat(self.theta, self.phi.shape[1], axis=0).T

    @property
    def phi_columns(self) -> Floats:
        """(patterns, columns)."""
        return self.phi.reshape(-1, self.phi.shape[2]).T


@dataclass(frozen=True)
class AffineSystem:
    """K(theta) = B^T diag(base theta[terms]) B, loaded by combinations of `patterns`.

    compatibility: B, (bars, unknowns). base, terms: (bars,). patterns: (unknowns, patterns).
    """

    compatibility: Sparse
    base: Floats
    terms: Ints
    patterns: Sparse

    @cached_property
    def term_count(self) -> int:
        return int(self.terms.max()) + 1

    def stiffness(self, theta: Floats) -> Floats:
        """Each bar's EA/L."""
        return np.asarray(self.base * theta[self.terms])

    def apply(self, theta: Floats, block: Floats) -> Floats:
        """K(theta_j) x_j for each column j of `theta`, (terms, columns), and of `block`."""
        forces, theta = self.compatibility @ block, np.ascontiguousarray(theta)
        for start in range(0, len(forces), _CACHED_ROWS):
            rows = slice(start, start + _CACHED_ROWS)
            forces[rows] *= theta.take(self.terms[rows], axis=0)
        return np.asarray(self._weighted_equilibrium @ forces)

    def pair(self, left: Floats, right: Floats) -> Floats:
        products = self.compatibility @ left
        products *= self.compatibility @ right
        return np.asarray(self._by_term @ products)

    @cached_property
    def _by_term(self) -> Sparse:
        return sparse.csr_array((self.base, (self.terms, np.arange(len(self.base)))))

    @cached_property
    def stack(self) -> Sparse:
        """(unknowns x terms, unknowns), in which row i of K_g is row i x terms + g."""
        entries = self.compatibility.tocoo()
        height = entries.shape[1] * self.term_count
        rows = entries.col.astype(np.int64) * self.term_count + self.terms[entries.row]
        rows = rows.astype(np.int32 if height < 2**31 else np.int64)
        spread = sparse.csr_array(
            (entries.data * self.base[entries.row], (rows, entries.row)),
            shape=(height, entries.shape[0]),
        )
        return spread @ self.compatibility

    @cached_property
    def _weighted_equilibrium(self) -> Sparse:
        return sparse.csr_array(self.compatibility.T @ sparse.diags_array(self.base))


class Operator(Protocol):
    """An affine system that can be factored at one theta. Collective where its solver is."""

    @property
    def patterns(self) -> Floats | Sparse: ...

    def factor(self, theta: Floats) -> None: ...

    def solve(self, loads: Floats, tolerance: float) -> Floats: ...

    def apply(self, theta: Floats, block: Floats) -> Floats:
        """K(theta_j) x_j for each column j."""

    def split(self, block: Floats) -> Floats:
        """(unknowns, terms, columns): K_g x_j for every term and column."""

    def pair(self, left: Floats, right: Floats) -> Floats:
        """(terms, columns): left_j . K_g right_j for every term and column."""


class FullOperator:
    """The whole model, on a direct solver or FETI."""

    def __init__(self, system: AffineSystem, solver: LinearSolver) -> None:
        self.patterns = system.patterns
        self._system = system
        self._solver = solver

    def factor(self, theta: Floats) -> None:
        self._solver.factor(self._system.stiffness(theta))

    def solve(self, loads: Floats, tolerance: float) -> Floats:
        return np.ascontiguousarray(self._solver.solve(loads, tolerance))

    def apply(self, theta: Floats, block: Floats) -> Floats:
        return self._system.apply(theta, block)

    def pair(self, left: Floats, right: Floats) -> Floats:
        return self._system.pair(left, right)

    def split(self, block: Floats) -> Floats:
        return np.asarray(self._system.stack @ block).reshape(len(block), -1, block.shape[1])


class DenseOperator:
    """A small or projected model. terms: (terms, n, n). patterns: (n, patterns).

    It can be factored at several rows of theta. Each then solves an equal share of the columns.
    """

    def __init__(self, terms: Floats, patterns: Floats) -> None:
        self.patterns = patterns
        self._terms = np.ascontiguousarray(terms)
        self._factors: list[Floats] = []

    @classmethod
    def of(cls, system: AffineSystem) -> "DenseOperator":
        n = system.compatibility.shape[1]
        terms = system.stack.toarray().reshape(n, system.term_count, n).transpose(1, 0, 2)
        return cls(terms, system.patterns.toarray())

    def factor(self, theta: Floats) -> None:
        self._factors = []
        for matrix in self._assemble(np.atleast_2d(theta)):
            factor, info = lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
            if info:
                raise SolverError("the stiffness is not positive definite")
            self._factors.append(factor)

    def solve(self, loads: Floats, tolerance: float) -> Floats:
        width = loads.shape[1] // len(self._factors)
        parts = [
            lapack.dpotrs(factor, loads[:, number * width : (number + 1) * width], lower=1)[0]
            for number, factor in enumerate(self._factors)
        ]
        return np.asarray(parts[0] if len(parts) == 1 else np.hstack(parts))

    def apply(self, theta: Floats, block: Floats) -> Floats:
        return np.asarray(np.einsum("ngj,gj->nj", self.split(block), theta))

    def split(self, block: Floats) -> Floats:
        count, n, _ = self._terms.shape
        return (self._terms.reshape(-1, n) @ block).reshape(count, n, -1).transpose(1, 0, 2)

    def pair(self, left: Floats, right: Floats) -> Floats:
        return np.asarray(np.einsum("ngj,nj->gj", self.split(right), left))

    def solve_each(self, coefficients: Coefficients) -> Floats:
        """(n, columns), by one batched factorisation per sample."""
        loads = (coefficients.phi @ self.patterns.T).transpose(0, 2, 1)
        solutions = np.linalg.solve(self._assemble(coefficients.theta), loads)
        return np.asarray(
            solutions.transpose(1, 0, 2).reshape(loads.shape[1], len(loads) * loads.shape[2])
        )

    def _assemble(self, theta: Floats) -> Floats:
        count, n, _ = self._terms.shape
        return (theta @ self._terms.reshape(count, n * n)).reshape(len(theta), n, n)
