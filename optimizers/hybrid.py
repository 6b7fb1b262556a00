"""Multi-run PSO in which SQP finishes every run (Schutte, Haftka and Fregly 2007)."""

from dlba.optimizers.cube import Search
from dlba.optimizers.multirun import MultirunPso
from dlba.optimizers.pso import Swarms
from dlba.optimizers.sqp import polish

_RESERVED_GRADIENTS = 100


class PsoSqp(MultirunPso):
    """For smooth problems: a swarm finds a basin, and SQP its lowest point."""

    _stall_iterations = 100
    _stall_gain = 0.001
    _polishing = 0
    """The evaluations that SQP took in the exploratory run."""

    def _explore(self, swarm: Swarms) -> Search[bool]:
        gradient = self._cube.continuous.sum()
        reserve = min(self._budget // 2, _RESERVED_GRADIENTS * (gradient + 1) * bool(gradient))
        stalled = yield from self._fly_until_stalled(swarm, self._budget - reserve)
        before = self._spent
        yield from polish(swarm.points, swarm.scores, self._cube.continuous, self._left)
        self._polishing = self._spent - before
        return stalled

    def _spend(self, swarms: Swarms) -> Search[None]:
        # Twice, because runs differ in what they need. What SQP leaves comes back to this method.
        reserve = min(self._left // 2, 2 * self._polishing * len(swarms.scores))
        yield from swarms.fly(self._left - reserve)
        yield from polish(swarms.points, swarms.scores, self._cube.continuous, self._left)
