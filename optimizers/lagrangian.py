"""One smooth number for an objective and its constraints, which a surrogate can follow."""

import numpy as np

from dlba.arrays import Floats

_FIRST_STIFFNESS = 1.0
_STIFFENING = 100.0


class Lagrangian:
    """f + sum of max(0, multiplier + stiffness x g)^2 / (2 stiffness).

    A row of `responses` is f and then the constraints g; f is infinite where the evaluation failed.
    Each is measured by its spread at the first update, so that units do not matter.
    """

    def __init__(self) -> None:
        self._scales: Floats | None = None
        self._multipliers = np.zeros(1)
        self._stiffness = _FIRST_STIFFNESS

    def __call__(self, responses: Floats) -> Floats:
        if self._scales is None:
            return responses[:, 0]
        scaled = responses / self._scales
        forces = np.maximum(self._multipliers + self._stiffness * scaled[:, 1:], 0)
        return np.asarray(scaled[:, 0] + (forces**2).sum(axis=1) / (2 * self._stiffness))

    def update(self, responses: Floats, best: int, spent: float) -> None:
        """Move the multipliers by the constraints of row `best`.

        A soft penalty lets a search slide along the constraints, and a stiff one makes it end on
        them. So the stiffness rises, mostly late, with the share of the budget that is `spent`.
        """
        if self._scales is not None:
            constraints = (responses[best] / self._scales)[1:]
            self._multipliers = np.maximum(self._multipliers + self._stiffness * constraints, 0)
            self._stiffness = _FIRST_STIFFNESS * _STIFFENING ** (spent**3)
        elif len(known := responses[np.isfinite(responses[:, 0])]) > 1:
            known[:, 0] -= np.median(known[:, 0])
            typical, largest = np.median(np.abs(known), axis=0), np.abs(known).max(axis=0)
            self._scales = np.where(typical > 0, typical, np.where(largest > 0, largest, 1.0))
