"""PCA-HDMR: a polynomial surrogate whose terms say which pairs of variables interact.

    f(x) = c + sum_i sum_a c_ia p_a(x_i) + sum_(i,j) sum_ab c_iajb p_a(x_i) p_b(x_j),

where p_1 and p_2 are the orthonormal Legendre polynomials on [0, 1], and (i, j) runs over a
chosen set of pairs. After Hajikolaei, Cheng and Wang (2016).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from dlba.arrays import Floats, Ints

_RIDGE = 1e-10
_TOLERATED_LOSS = 0.1


@dataclass(frozen=True)
class Hdmr:
    """pairs: (pairs, 2), with i < j. singles: (variables, 2). products: (pairs, 2, 2)."""

    pairs: Ints
    singles: Floats
    products: Floats

    @property
    def sensitivities(self) -> Floats:
        """(pairs,), each pair's share of the surrogate's variance."""
        squares = (self.products**2).sum(axis=(1, 2))
        return np.asarray(squares / (squares.sum() + (self.singles**2).sum() or 1.0))

    def predict(self, points: Floats) -> Floats:
        """The values at `points`, up to a constant and a positive factor."""
        form = np.zeros(2 * self.singles.shape)
        form[self.pairs[:, 0], :, self.pairs[:, 1], :] = self.products
        basis = _legendre(points).reshape(self.singles.size, -1)
        slopes = form.reshape(len(basis), -1) @ basis + self.singles.reshape(-1, 1)
        return np.asarray(np.einsum("kn,kn->n", slopes, basis))


def fit_hdmr(points: Floats, values: Floats, pairs: Ints) -> Hdmr:
    """Fit by the principal direction of least variance, or by least squares if that is poor."""
    table = np.vstack([_terms(_legendre(points), pairs), _standardised(values)])
    covariance = table @ table.T / len(values)
    gram, moments = covariance[:-1, :-1], covariance[:-1, -1]
    fitted = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), moments)
    least = eigh(covariance, subset_by_index=(0, 0))[1][:, 0]
    if abs(least[-1]) > _RIDGE:
        principal = -least[:-1] / least[-1]
        shift = principal - fitted
        if shift @ gram @ shift <= _TOLERATED_LOSS:  # the R^2 that it loses to least squares
            fitted = principal
    singles, products = np.split(fitted, [2 * points.shape[1]])
    return Hdmr(pairs, singles.reshape(-1, 2), products.reshape(-1, 2, 2))


def pair_gains(points: Floats, values: Floats, pairs: Ints) -> Floats:
    """(variables, variables): how much R^2 rises if pair (i, j), i < j, joins `pairs`.

    The other entries, and those of `pairs`, are -inf. With the present terms projected out, each
    candidate is a least-squares problem in its own four terms.
    """
    basis, count, dimension = _legendre(points), *points.shape
    terms = _terms(basis, pairs)
    variances, directions = np.linalg.eigh(terms @ terms.T)
    kept = variances > _RIDGE * count
    orthonormal = (directions[:, kept] / np.sqrt(variances[kept])).T @ terms
    residual = _standardised(values)
    residual -= (orthonormal @ residual) @ orthonormal
    gains = np.full((dimension, dimension), -np.inf)
    for i in range(dimension - 1):
        new = (basis[i, :, None] * basis[i + 1 :, None]).reshape(-1, 4, count)
        new -= new.mean(axis=2, keepdims=True)
        shadow = (new.reshape(-1, count) @ orthonormal.T).reshape(len(new), 4, -1)
        gram = new @ new.swapaxes(1, 2) - shadow @ shadow.swapaxes(1, 2)
        moments = (new @ residual)[..., None]
        fitted = np.linalg.solve(gram + 1e-8 * count * np.eye(4), moments)
        gains[i, i + 1 :] = (fitted * moments).sum(axis=(1, 2)) / count
    gains[pairs[:, 0], pairs[:, 1]] = -np.inf
    return gains


def _legendre(points: Floats) -> Floats:
    """(variables, 2, points)."""
    z = np.ascontiguousarray(2 * points.T - 1)
    return np.stack([np.sqrt(3) * z, np.sqrt(5) / 2 * (3 * z * z - 1)], axis=1)


def _terms(basis: Floats, pairs: Ints) -> Floats:
    """(terms, points), each centred."""
    products = basis[pairs[:, 0], :, None] * basis[pairs[:, 1], None]
    terms = np.vstack([part.reshape(-1, basis.shape[2]) for part in (basis, products)])
    return np.asarray(terms - terms.mean(axis=1, keepdims=True))


def _standardised(values: Floats) -> Floats:
    values = values / (np.abs(values).max() or 1.0)  # so that the squares cannot overflow
    return np.asarray((values - values.mean()) / (values.std() or 1.0))
