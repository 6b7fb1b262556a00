"""Evaluated designs, each with the parameters that it passes on to its offspring."""

from dataclasses import dataclass, fields

import numpy as np

from dlba.arrays import Floats, Ints, State
from dlba.optimizers.protocol import Evaluations


@dataclass(frozen=True)
class Population:
    """One row per individual. `traits` are self-adapted parameters, such as step sizes."""

    designs: Floats
    traits: Floats
    objectives: Floats
    violation: Floats

    @staticmethod
    def of(evaluations: Evaluations, traits: Floats) -> "Population":
        """Failed rows get an infinite violation, and objectives that are safe to compare."""
        objectives = np.where(evaluations.failed[:, None], 0.0, evaluations.objectives)
        return Population(evaluations.designs.copy(), traits, objectives, evaluations.violation)

    @staticmethod
    def empty() -> "Population":
        return Population(np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0)), np.empty(0))

    @staticmethod
    def restored(state: State, name: str) -> "Population":
        return Population(*(np.array(state[f"{name}_{f.name}"]) for f in fields(Population)))

    def state(self, name: str) -> State:
        return {f"{name}_{f.name}": getattr(self, f.name).copy() for f in fields(self)}

    def __len__(self) -> int:
        return len(self.designs)

    def __getitem__(self, rows: Ints | slice) -> "Population":
        return Population(
            self.designs[rows], self.traits[rows], self.objectives[rows], self.violation[rows]
        )

    def __add__(self, other: "Population") -> "Population":
        if not len(self) or not len(other):
            return self if len(self) else other
        return Population(
            np.concatenate([self.designs, other.designs]),
            np.concatenate([self.traits, other.traits]),
            np.concatenate([self.objectives, other.objectives]),
            np.concatenate([self.violation, other.violation]),
        )
