"""A problem that asks for a study's work, and makes up the results."""

from collections.abc import Callable

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.protocol import Evaluations
from dlba.problems.protocol import Kind, Layout, Outcome, Steps, Work
from dlba.runtime.simulation.workload import Workload


class StandIn:
    """Designs are infeasible by chance. `spend` lets the master work alone for some seconds."""

    def __init__(
        self, layout: Layout, workload: Workload, spend: Callable[[float], None], seed: int
    ) -> None:
        self._layout, self._workload, self._spend = layout, workload, spend
        self.is_first_generation = True
        self._rng = np.random.default_rng(seed)
        self._owed = {name: load.once for name, load in workload.loads.items()}
        spend(workload.alone_once)

    def evaluate(self, designs: Floats) -> Steps[Outcome]:
        self._spend(len(designs) * self._workload.alone_per_design)
        for name, load in self._workload.loads.items():
            self._owed[name] += len(designs) * load.per_design
            count = int(self._owed[name] / load.lump + 1e-9) * load.lump
            self._owed[name] -= count
            if count:
                kind = Kind(name, tuple(sorted(load.times)))
                yield Work(kind, np.empty((count, 0)), max(round(load.per_design), 1))
        none = np.zeros(len(designs), dtype=bool)
        evaluations = Evaluations(designs, self._objectives(designs), self._limits(designs), none)
        return Outcome(evaluations, none)

    def _objectives(self, designs: Floats) -> Floats:
        """Noise, so that the search never converges on designs that it has seen."""
        return self._rng.random((len(designs), len(self._layout.objectives)))

    def _limits(self, designs: Floats) -> Floats:
        first = self._workload.first_infeasible if self.is_first_generation else None
        share = self._workload.infeasible if first is None else first
        broken = share - self._rng.random((len(designs), 1))
        return np.repeat(broken, len(self._layout.constraints), axis=1)
