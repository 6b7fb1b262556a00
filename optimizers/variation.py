"""Recombination and mutation of the mixed evolution strategy behind NSES-II.

Every individual has one step size per variable: the mean of a Poisson move for an integer
variable, in places, and the standard deviation of a normal move for a continuous one.
"""

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.population import Population
from dlba.optimizers.protocol import Space

# As shares of a variable's range.
_FIRST_STEP, _LARGEST_STEP, _SMALLEST_STEP = 0.1, 0.5, 1e-7


class Variation:
    """Breeds offspring within a space."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._range = space.upper - space.lower
        n = len(self._range)
        # Below a mean move of one variable in n, most offspring would repeat their parents.
        self._smallest = np.where(space.integer, 1 / n, _SMALLEST_STEP * self._range)
        self._largest = np.maximum(_LARGEST_STEP * self._range, self._smallest)
        self._shared_rate, self._own_rate = (2 * n) ** -0.5, (2 * n**0.5) ** -0.5

    def first_steps(self, count: int) -> Floats:
        return np.tile(np.maximum(_FIRST_STEP * self._range, self._smallest), (count, 1))

    def breed(
        self, parents: Population, count: int, floor: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Designs and step sizes of `count` offspring of `parents`, which are sorted best first.

        No step size falls below the share `floor` of its variable's range.
        """
        first, second = rng.integers(len(parents), size=(2, 2, count)).min(axis=0)  # tournaments
        shape = (count, len(self._range))
        designs = np.where(rng.random(shape) < 0.5, parents.designs[first], parents.designs[second])
        steps = (parents.traits[first] + parents.traits[second]) / 2
        steps *= np.exp(
            self._shared_rate * rng.standard_normal((count, 1))
            + self._own_rate * rng.standard_normal(shape)
        )
        steps = np.clip(steps, np.maximum(self._smallest, floor * self._range), self._largest)
        return self._reflected(designs + self._moves(steps, rng)), steps

    def _moves(self, steps: Floats, rng: np.random.Generator) -> Floats:
        integer = self._space.integer
        normal = rng.standard_normal(steps.shape)
        places = np.copysign(rng.poisson(steps * integer), normal)
        return np.where(integer, places, steps * normal)

    def _reflected(self, designs: Floats) -> Floats:
        lower, upper = self._space.lower, self._space.upper
        period = np.where(self._range > 0, 2 * self._range, 1.0)
        folded = np.mod(designs - lower, period)
        return np.asarray(np.clip(lower + np.minimum(folded, period - folded), lower, upper))
