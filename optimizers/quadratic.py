"""The step to the minimum of a quadratic that is fitted to nearby points."""

from functools import cache

import numpy as np

from dlba.arrays import Floats, Ints

_MOST_COUPLED = 50  # variables; the cost of a full quadratic grows with their sixth power
_RIDGE = 1e-12
_DAMPINGS = np.concatenate([[1e-12], np.geomspace(1e-6, 1.0, 30)])


def points_wanted(variables: int, available: int) -> int:
    """How many points to fit: enough for a full quadratic, or else for a separable one, or 0."""
    separable = 3 * variables + 1
    full = separable + variables * (variables - 1) // 2
    if available >= full and variables <= _MOST_COUPLED:
        return full
    return separable if available >= separable else 0


def quadratic_step(offsets: Floats, rises: Floats, radius: float) -> Floats:
    """Minimise the least-squares quadratic through `rises`, within about `radius` of offset 0.

    offsets: (`points_wanted`, variables). Where the quadratic is not convex or its minimum is
    further away, its Hessian is shifted as in a trust-region method.
    """
    count, size = offsets.shape
    scale = np.abs(offsets).max() or 1.0
    z = offsets / scale
    i, j = _products(size, coupled=count > 3 * size + 1)
    terms = np.concatenate([np.ones((count, 1)), z, z[:, i] * z[:, j]], axis=1)
    gram = terms.T @ terms
    gram.flat[:: len(gram) + 1] += _RIDGE * count
    fitted = np.linalg.solve(gram, terms.T @ rises)
    half = np.zeros((size, size))
    half[i, j] = fitted[size + 1 :]
    curvatures, axes = np.linalg.eigh(half + half.T)
    slopes = fitted[1 : size + 1] @ axes
    longest = radius / scale * np.sqrt(size)
    enough = np.sqrt(slopes @ slopes) / longest or 1.0
    steps = -slopes / (curvatures - min(curvatures[0], 0) + enough * _DAMPINGS[:, None])
    too_long = np.einsum("ij,ij->i", steps, steps)[:-1] > longest**2
    return np.asarray(scale * axes @ steps[too_long.sum()])


@cache
def _products(size: int, coupled: bool) -> tuple[Ints, ...]:
    return np.triu_indices(size) if coupled else np.diag_indices(size)
