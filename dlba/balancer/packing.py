"""The planner's objective: how long it takes to give each group size a given number of items.

Equation numbers are those of Lagaros and Papadrakakis (2013).
"""

import numpy as np

from dlba.arrays import Floats, Ints
from dlba.balancer.plan import Phase, Plan, Times, spread

_BISECTIONS = 14


class Packing:
    """Packs counts, (candidates, sizes), in the best of three ways.

    Whole rounds, which fill the ranks with groups of one size, are run for every size (Eq. 8), for
    the most productive size only, or for none. What is left shares one split, in which the groups
    with short items take several while one long item runs.
    """

    def __init__(self, ranks: int, times: Times) -> None:
        self.ranks = ranks
        self.sizes = np.array(sorted(times))
        self.times = np.array([times[size] for size in sorted(times)])
        self.round = ranks // self.sizes
        """The items in a whole round of each size."""
        self.best = int(np.argmax(self.round / self.times))
        """The index of the size whose whole rounds finish most items in a given time."""
        index = np.arange(len(times))
        self._ways = np.array([index < 0, index == self.best, index >= 0])

    def makespans(self, counts: Ints) -> Floats:
        """(candidates,)"""
        return np.asarray(self._by_way(counts).min(axis=0))

    def plan(self, counts: Ints) -> Plan:
        """The plan for one candidate, (sizes,)."""
        spans = self._by_way(counts[None])[:, 0]
        way = np.argmax(spans <= spans.min() * (1 + 1e-9))
        rounds = counts // self.round * self._ways[way]
        rest = counts - rounds * self.round
        groups = self._groups(rest)
        if groups @ self.sizes > self.ranks:
            return self._in_turn(counts)
        last = sum(self._phases(rest, groups), ())
        return self._in_turn(counts - rest) + ((last,) if last else ())

    def _in_turn(self, counts: Ints) -> Plan:
        return self._phases(counts, self.round)

    def _phases(self, counts: Ints, groups: Ints) -> tuple[Phase, ...]:
        columns = zip(counts.tolist(), self.sizes.tolist(), groups.tolist(), strict=True)
        return tuple(spread(count, size, number) for count, size, number in columns if count)

    def _by_way(self, counts: Ints) -> Floats:
        """The makespans, (ways, candidates)."""
        rounds = counts // self.round * self._ways[:, None]  # Eq. 8a
        rest = counts - rounds * self.round  # Eq. 9
        groups = self._groups(rest)
        together = (np.ceil(rest / np.maximum(groups, 1)) * self.times).max(axis=-1)
        fits = groups @ self.sizes <= self.ranks
        in_turn = np.ceil(counts / self.round) @ self.times
        return np.where(fits, rounds @ self.times + together, in_turn)  # Eq. 8b, plus the rest

    def _groups(self, counts: Ints) -> Ints:
        """The groups of each size in the fastest single split; too many if there is none."""
        work = counts * self.times
        early = np.maximum(
            ((counts > 0) * self.times).max(axis=-1), work @ self.sizes / self.ranks + 1e-300
        )
        late = np.maximum(work.max(axis=-1), early)  # with one group of each size
        for _ in range(_BISECTIONS):
            middle = np.sqrt(early) * np.sqrt(late)
            fits = self._needed(counts, middle) @ self.sizes <= self.ranks
            early, late = np.where(fits, early, middle), np.where(fits, middle, late)
        return self._needed(counts, late).astype(np.int64)

    def _needed(self, counts: Ints, deadline: Floats) -> Floats:
        each = np.floor(deadline[..., None] * ((1 + 1e-12) / self.times))
        return np.asarray(np.ceil(counts / np.maximum(each, 1)))
