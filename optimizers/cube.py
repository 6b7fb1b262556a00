"""The unit cube that the single-objective optimisers search, and what they learn in it."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from dlba.arrays import Bools, Floats, Ints
from dlba.optimizers.protocol import Evaluations, Space


@dataclass(frozen=True)
class Trials:
    """Evaluated points of the cube, one row each.

    A row of `scores` is (violation, objective), and is compared in that order: feasible beats
    infeasible. A failed row scores (inf, inf), and its `constraints` are 0.
    """

    points: Floats
    scores: Floats
    constraints: Floats

    def __getitem__(self, rows: slice) -> "Trials":
        return Trials(self.points[rows], self.scores[rows], self.constraints[rows])


_Result = TypeVar("_Result")
Search: TypeAlias = Generator[Floats, Trials, _Result]
"""A search that yields batches of points, (points, variables), and is sent their trials."""


class Cube:
    """Maps [0, 1]^d onto a space. Every value of an integer variable gets an equal share."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._origin = space.lower - 0.5 * space.integer
        width = space.upper - space.lower + space.integer
        self._width = np.where(width > 0, width, 1.0)
        self.dimension = len(width)
        self.continuous: Bools = ~space.integer & (width > 0)
        self.resolution: Floats = np.where(space.integer, 1 / self._width, 0.0)

    def designs(self, points: Floats) -> Floats:
        designs = self._origin + points * self._width
        designs = np.where(self._space.integer, np.rint(designs), designs)
        return np.asarray(np.minimum(np.maximum(designs, self._space.lower), self._space.upper))

    def points(self, designs: Floats) -> Floats:
        return np.asarray((designs - self._origin) / self._width)

    def trials(self, evaluations: Evaluations) -> Trials:
        objective, constraints = evaluations.objectives[:, 0], evaluations.constraints
        failed = evaluations.failed | ~np.isfinite(objective) | ~np.isfinite(constraints).all(1)
        constraints = np.where(failed[:, None], 0.0, constraints)
        scores = np.empty((len(failed), 2))
        scores[:, 0], scores[:, 1] = np.maximum(constraints, 0).sum(axis=1), objective
        scores[failed] = np.inf
        return Trials(self.points(evaluations.designs), scores, constraints)


def better(scores: Floats, others: Floats) -> Bools:
    """Which of `scores`, (..., 2), beat `others`."""
    tied = scores[..., 0] == others[..., 0]
    return np.where(tied, scores[..., 1] < others[..., 1], scores[..., 0] < others[..., 0])


def best_row(scores: Floats) -> Ints:
    """The index of the best along the first axis of `scores`, (rows, ..., 2)."""
    violation = scores[..., 0]
    least = violation == violation.min(axis=0)
    return np.asarray(np.where(least, scores[..., 1], np.inf).argmin(axis=0))


def fitness(scores: Floats) -> Floats:
    """One finite number a row, in the order of the scores: the objective where it is feasible.

    An infeasible row gets the worst feasible objective plus its violation (Deb 2000), which is
    counted in units of the feasible objectives' range.
    """
    violation, objective = scores.T
    feasible, failed = violation == 0, np.isinf(violation)
    if feasible.all():
        return np.asarray(objective)
    known = objective[feasible] if feasible.any() else np.zeros(1)
    relative = violation / (violation[~failed].max(initial=0) or 1.0)
    unit = np.ptp(known) or abs(known[0]) or 1.0
    return np.where(feasible, objective, known.max() + unit * np.where(failed, 2.0, relative))
