"""Which of all the designs evaluated make up the front."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dlba.arrays import Bools, Floats, Ints
from dlba.optimizers.protocol import Evaluations
from dlba.optimizers.ranking import nondominated, thin
from dlba.results.reader import scaled

_TRUSTING_ROUNDS = 6


@dataclass(frozen=True)
class Candidates:
    """Evaluations with their row `numbers` in the file, and which of them are only `reduced`."""

    numbers: Ints
    evaluations: Evaluations
    reduced: Bools

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Ints | Bools) -> "Candidates":
        return Candidates(self.numbers[rows], self.evaluations[rows], self.reduced[rows])

    @staticmethod
    def join(parts: Sequence["Candidates"]) -> "Candidates":
        return Candidates(
            np.concatenate([part.numbers for part in parts]),
            Evaluations.join([part.evaluations for part in parts]),
            np.concatenate([part.reduced for part in parts]),
        )

    def best(self) -> "Candidates":
        """Those that are feasible and not dominated."""
        return self[_best_rows(self.evaluations)]

    def thinned(self, count: int) -> "Candidates":
        """Of a front, at most `count` that are well spread, lightest first."""
        return self[thin(self.evaluations.objectives, count)] if len(self) else self


def verified_front(
    candidates: Candidates, count: int, check: Callable[[Candidates], Evaluations]
) -> Candidates:
    """At most `count` designs, lightest first, all with the full model's values.

    `check` re-evaluates reduced candidates. One that then is infeasible or dominated leaves a
    gap for another, and the rest stay, so that no more are checked than need be.
    """
    pool = candidates[candidates.evaluations.feasible]  # a copy, which takes the true values
    values, told = pool.evaluations, Evaluations.join([pool.evaluations])
    chosen, rounds = np.empty(0, dtype=np.int64), 0
    while True:
        judged = values if rounds < _TRUSTING_ROUNDS else _wary(pool, told)
        chosen = _choose(judged.objectives, _best_rows(judged), chosen, count)
        unchecked = chosen[pool.reduced[chosen]]
        if len(unchecked) == 0:
            return pool[chosen]
        true = check(pool[unchecked])
        values.objectives[unchecked] = true.objectives
        values.constraints[unchecked] = true.constraints
        values.failed[unchecked] = true.failed
        pool.reduced[unchecked] = False
        rounds += 1


def _wary(pool: Candidates, told: Evaluations) -> Evaluations:
    """The pool with its unchecked rows made worse by twice the worst error found so far.

    A search on continuous variables crowds thousands of designs within the reduced model's error
    of a limit, or of each other. Taken at their word, they would all be checked and dropped.
    """
    values, unchecked = pool.evaluations, pool.reduced[:, None]
    sound = ~values.failed[:, None]
    size = np.maximum(abs(told.objectives), np.finfo(float).tiny)
    relative = ((values.objectives - told.objectives) / size).max(axis=0, where=sound, initial=0)
    absolute = (values.constraints - told.constraints).max(axis=0, where=sound, initial=0)
    wary = Evaluations(
        values.designs,
        values.objectives + 2 * unchecked * np.minimum(relative, 1) * size,
        values.constraints + 2 * unchecked * absolute,
        values.failed,
    )
    return wary if wary.feasible.any() else values


def _best_rows(evaluations: Evaluations) -> Ints:
    feasible = np.flatnonzero(evaluations.feasible)
    return feasible[nondominated(evaluations.objectives[feasible])]


def _choose(objectives: Floats, front: Ints, earlier: Ints, count: int) -> Ints:
    """`count` rows of `front`, with as many as can be of those chosen `earlier`."""
    if len(front) == 0:
        return front
    kept = np.isin(front, earlier)
    if kept.any() and len(front) > count:
        kept[objectives[front].argmin(axis=0)] = True
        front = front[_filled(scaled(objectives[front]), kept, count)]
    return front[thin(objectives[front], count)]


def _filled(points: Floats, kept: Bools, count: int) -> Bools:
    """Add the point farthest from those kept, until there are `count`."""
    kept, gap = kept.copy(), np.full(len(points), np.inf)
    for point in points[kept]:
        gap = np.minimum(gap, np.linalg.norm(points - point, axis=1))
    while kept.sum() < count:
        farthest = np.where(kept, -1, gap).argmax()
        kept[farthest] = True
        gap = np.minimum(gap, np.linalg.norm(points - points[farthest], axis=1))
    return kept
