"""Many short, independent PSO runs in place of a long one (Schutte, Haftka and Fregly 2007)."""

from collections import deque

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.confidence import summary
from dlba.optimizers.cube import Search
from dlba.optimizers.protocol import Space
from dlba.optimizers.pso import PARTICLES, Swarms
from dlba.optimizers.sequential import Sequential


class MultirunPso(Sequential):
    """An exploratory run finds how long a run needs; the rest of the budget goes to more such runs.

    They move side by side, so a batch holds 20 designs of each. `length` is the number of
    evaluations that the exploratory run took, once it has stalled.
    """

    _stall_iterations = 500
    _stall_gain = 0.01

    def __init__(self, space: Space, seed: int, budget: int) -> None:
        super().__init__(space, seed, budget)
        self._flocks = [Swarms(1, self._cube.dimension, self._random)]
        self.length = 0

    @property
    def scores(self) -> Floats:
        """(runs, 2), the best of each run so far."""
        return np.vstack([swarms.scores for swarms in self._flocks])

    def findings(self) -> list[str]:
        if not self.length:
            return ["The exploratory run had not stalled: it takes a larger budget for more runs."]
        return [summary(self.scores, self._flocks[0].ordinary)]

    def _search(self) -> Search[None]:
        if not self.length and (yield from self._explore(self._flocks[0])):
            self.length = self._spent
        while self._left:
            if runs := self.length and self._left // self.length:
                self._flocks.append(Swarms(runs, self._cube.dimension, self._random))
            yield from self._spend(self._flocks[-1])

    def _explore(self, swarm: Swarms) -> Search[bool]:
        """Make the exploratory run, and say whether it stalled."""
        return self._fly_until_stalled(swarm, np.inf)

    def _spend(self, swarms: Swarms) -> Search[None]:
        """Give these runs some or all of what is left of the budget."""
        yield from swarms.fly(self._left)

    def _fly_until_stalled(self, swarm: Swarms, most: float) -> Search[bool]:
        window: deque[list[float]] = deque(maxlen=self._stall_iterations + 1)
        while self._spent < most:
            yield from swarm.fly(int(min(PARTICLES, most - self._spent)))
            window.append(swarm.scores[0].tolist())
            if len(window) == window.maxlen and not self._gained(window[0], window[-1]):
                return True
        return False

    def _gained(self, old: list[float], new: list[float]) -> bool:
        # The paper's threshold is absolute. Beyond 100, ours grows with the value.
        column = 0 if old[0] > 0 else 1
        threshold = self._stall_gain * max(1.0, abs(new[column]) / 100)
        return old[column] - new[column] >= threshold or old[0] > new[0] == 0
