"""Particle swarm optimisation with dynamic inertia, as in Schutte, Haftka and Fregly (2007)."""

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.cube import Search, Trials, best_row, better
from dlba.optimizers.sequential import Sequential

PARTICLES = 20
_PULL = 2.0
_TOP_SPEED = 0.5
_PATIENCE = 200  # evaluations without an improvement, after which a swarm slows down
_SLOWING = 0.99


class Pso(Sequential):
    """One swarm of 20 particles, for the whole budget."""

    def _search(self) -> Search[None]:
        swarm = Swarms(1, self._cube.dimension, self._random)
        while True:
            yield from swarm.fly(PARTICLES)


class Swarms:
    """Independent swarms that move in step, so that one batch holds an iteration of them all.

    points: (runs, variables), the best that each has found. scores: (runs, 2), their scores.
    ordinary: the median objective of the first designs that did not fail, which are random.
    """

    def __init__(
        self, runs: int, dimension: int, random: np.random.Generator, particles: int = PARTICLES
    ) -> None:
        self._random = random
        shape = (particles, runs, dimension)
        self._positions = random.random(shape)
        self._velocities = _TOP_SPEED * random.random(shape)
        self._own_points = self._positions.copy()
        self._own_scores = np.full((particles, runs, 2), np.inf)
        self._inertia = np.ones((runs, 1))
        self._stalled = np.zeros(runs, dtype=np.int64)
        self.points: Floats = self._positions[0].copy()
        self.scores: Floats = np.full((runs, 2), np.inf)
        self.ordinary = np.inf

    def fly(self, evaluations: int) -> Search[None]:
        """Spend that many evaluations, shared evenly by the runs."""
        while evaluations > 0:
            batch = self._positions.reshape(-1, self.points.shape[1])[:evaluations]
            evaluations -= len(batch)
            trials = yield batch
            if self.ordinary == np.inf and (known := np.isfinite(trials.scores[:, 1])).any():
                self.ordinary = float(np.median(trials.scores[known, 1]))
            self._learn(trials)
            self._move()

    def _learn(self, trials: Trials) -> None:
        count, runs = len(trials.scores), np.arange(len(self.scores))
        points = self._own_points.reshape(-1, self.points.shape[1])[:count]
        scores = self._own_scores.reshape(-1, 2)[:count]
        gained = better(trials.scores, scores)
        points[gained], scores[gained] = trials.points[gained], trials.scores[gained]
        leaders = best_row(self._own_scores)
        improved = better(self._own_scores[leaders, runs], self.scores)
        self.points[improved] = self._own_points[leaders, runs][improved]
        self.scores[improved] = self._own_scores[leaders, runs][improved]
        self._stalled = np.where(improved, 0, self._stalled + len(self._positions))
        tired = self._stalled >= _PATIENCE
        self._inertia[tired] *= _SLOWING
        self._stalled[tired] = 0

    def _move(self) -> None:
        x = self._positions
        own, social = _PULL * self._random.random((2, *x.shape))
        v = self._inertia * self._velocities
        v += own * (self._own_points - x) + social * (self.points - x)
        limit = _TOP_SPEED * self._inertia  # the two shrink together
        self._velocities = np.minimum(np.maximum(v, -limit), limit)
        self._positions = np.clip(x + self._velocities, 0, 1)
