"""What every optimiser offers, and the data that it exchanges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dlba.arrays import Bools, Floats, Ints, State


@dataclass(frozen=True)
class Space:
    """The box that designs lie in, ends included. Each array is (variables,).

    An `integer` variable is a place in an ordered list, such as a section catalogue.
    """

    lower: Floats
    upper: Floats
    integer: Bools


@dataclass(frozen=True)
class Evaluations:
    """Designs and what was found for them, one row each.

    Objectives are minimised, and a constraint holds at <= 0. The objectives and constraints of
    a `failed` row mean nothing.
    """

    designs: Floats
    objectives: Floats
    constraints: Floats
    failed: Bools

    def __len__(self) -> int:
        return len(self.designs)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Evaluations":
        return Evaluations(
            self.designs[rows], self.objectives[rows], self.constraints[rows], self.failed[rows]
        )

    @property
    def violation(self) -> Floats:
        """The sum of each row's broken constraints: 0 if feasible, infinite if failed."""
        return np.where(self.failed, np.inf, np.maximum(self.constraints, 0).sum(axis=1))

    @property
    def feasible(self) -> Bools:
        return np.asarray(self.violation == 0)

    @staticmethod
    def join(parts: Sequence["Evaluations"]) -> "Evaluations":
        return Evaluations(
            np.concatenate([part.designs for part in parts]),
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.constraints for part in parts]),
            np.concatenate([part.failed for part in parts]),
        )


@dataclass(frozen=True)
class Progress:
    """Generations (or iterations) completed, and the share of the search done, from 0 to 1."""

    generation: int
    fraction: float


class Optimizer(Protocol):
    """Proposes designs and learns from their evaluations, whoever computes them."""

    @property
    def done(self) -> bool:
        """Whether the search is over. Batches still being evaluated then need not be told."""

    @property
    def progress(self) -> Progress: ...

    def ask(self, room: int) -> Floats:
        """The next batch, (designs, variables); no rows while it has to wait for a `tell`.

        An asynchronous optimiser gives at most `room` designs and never waits. A synchronous
        one ignores `room`, so that its search does not depend on who evaluates.
        """

    def tell(self, evaluations: Evaluations) -> None:
        """Take one whole batch, its rows in the order asked. Batches may come in any order."""

    def findings(self) -> list[str]:
        """Sentences for the user on what the search learnt, beyond its best designs."""

    def state(self) -> State:
        """What `restore` needs besides the evaluations; its size does not grow with the search.

        Take it straight after a `tell`. Batches not yet told are no part of it.
        """

    def restore(self, state: State, history: Evaluations) -> None:
        """Make a new optimiser go on from `state`. `history` is all that was told, in order.

        The new optimiser may have been given more generations or a larger budget.
        """
