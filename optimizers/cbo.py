"""Colliding bodies optimisation, after Kaveh and Mahdavi (2014)."""

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.cube import Search, fitness
from dlba.optimizers.sequential import Sequential

_PAIRS = 10


class Cbo(Sequential):
    """The worse half of 20 bodies strikes the better half, ever less elastically."""

    def _search(self) -> Search[None]:
        bodies = self._random.random((2 * _PAIRS, self._cube.dimension))
        while True:
            values = fitness((yield bodies).scores)
            order = np.argsort(values, kind="stable")
            restitution = self._left / self._budget
            velocities = rebound(bodies[order], _masses(values[order]), restitution)
            starts = np.tile(bodies[order[:_PAIRS]], (2, 1))
            bodies = np.clip(starts + self._random.uniform(-1, 1, bodies.shape) * velocities, 0, 1)


def rebound(bodies: Floats, masses: Floats, restitution: float) -> Floats:
    """The velocities after each body of the second half has hit its partner, at rest."""
    resting, moving = np.split(bodies, 2)
    m_i, m_j = np.split(masses[:, None], 2)
    v = (moving - resting) / (m_i + m_j)
    return np.vstack([(1 + restitution) * m_j * v, (m_j - restitution * m_i) * v])


def _masses(values: Floats) -> Floats:
    """In proportion to 1 / f, for ascending values, which are first shifted to be positive."""
    if values[0] <= 0:
        values = values - values[0] + (np.ptp(values) or 1.0)
    return np.asarray(np.maximum(values[0] / values, np.finfo(float).tiny))
