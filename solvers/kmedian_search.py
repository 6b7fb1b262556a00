"""Finding k medians: a continuous search for their places, then swaps of one at a time."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from dlba.arrays import Floats, Ints
from dlba.optimizers.choice import Settings, create
from dlba.optimizers.protocol import Evaluations, Space
from dlba.solvers.kmedian_graph import Distances

_DESCENTS = 4


def search_medians(
    cost: Callable[[Ints], float], places: Floats, count: int, method: str, seed: int, budget: int
) -> tuple[Ints, int]:
    """The best medians that the optimiser `method` finds, and the evaluations that it took.

    A design is one point per median in the box round `places`, (elements, axes), and each point
    stands for the nearest element (Kaveh and Mahdavi 2018). Medians may coincide.
    """
    extents = np.ptp(places, axis=0)
    places = places[:, extents >= 1e-9 * extents.max()]
    lower, upper = np.tile(places.min(axis=0), count), np.tile(places.max(axis=0), count)
    space = Space(lower, upper, np.zeros(len(lower), dtype=bool))
    optimizer, tree = create(method, space, 1, seed, Settings(budget=budget)), KDTree(places)
    best, lowest, evaluations = np.arange(count), np.inf, 0
    while not optimizer.done:
        designs = optimizer.ask(1)
        medians = tree.query(designs.reshape(len(designs), count, -1))[1]
        costs = np.array([[cost(row)] for row in medians])
        optimizer.tell(Evaluations(designs, costs, costs[:, :0], np.zeros(len(costs), dtype=bool)))
        evaluations += len(costs)
        if costs.min() < lowest:
            best, lowest = medians[costs.argmin()], costs.min()
    return best, evaluations


def swap_medians(row: Callable[[int], Distances], medians: Ints, seed: int, trials: int) -> Ints:
    """Distinct medians that no single swap improves, unless the `trials` run out first.

    `row` gives the distances from one vertex to all. While trials remain, a local optimum is
    left a few times, by moving half of its medians at random and swapping again.
    """
    random, start, lowest = np.random.default_rng(seed), medians, np.inf
    for _ in range(_DESCENTS):
        service = _Service(row, start)
        trials = _descend(service, row, random, trials)
        if service.first.sum() < lowest:
            medians, lowest = service.medians, service.first.sum()
        if not trials:
            break
        start = random.permutation(medians)
        start[::2] = random.integers(len(service.first), size=len(start[::2]))
    return medians


def _descend(
    service: "_Service", row: Callable[[int], Distances], random: np.random.Generator, trials: int
) -> int:
    """Weigh each candidate against all medians at once, and swap if that gains, as FasterPAM does.

    Returns the trials that are left.
    """
    untried = np.ones(len(service.first), dtype=bool)
    while trials > 0 and untried.any():
        # In a plane, odds of 1 / distance^2 make short and long moves equally likely.
        lots = random.exponential(size=len(untried)) * (service.first + 1.0) ** 2
        candidates = np.flatnonzero(untried)
        for candidate in candidates[np.argsort(lots[candidates])[: min(trials, 100)]].tolist():
            trials -= 1
            if service.offer(candidate, row(candidate)):
                untried[:] = True
            untried[candidate] = False
    return trials


class _Service:
    """Each vertex's nearest median, and its distances to the nearest and the second nearest."""

    def __init__(self, row: Callable[[int], Distances], medians: Ints) -> None:
        self.medians = medians.copy()
        self._rows = np.array([row(median) for median in medians.tolist()])
        self._owners = np.empty(self._rows.shape[1], dtype=np.int64)
        self.first, self._second = np.empty_like(self._rows[0]), np.empty_like(self._rows[0])
        self._rank(np.arange(len(self._owners)))
        for repeat in np.setdiff1d(np.arange(len(medians)), self._owners[medians]).tolist():
            self._replace(repeat, farthest := int(self.first.argmax()), row(farthest))

    def offer(self, candidate: int, distances: Distances) -> bool:
        kept = np.minimum(distances, self.first)
        orphaned = np.minimum(distances, self._second) - kept
        losses = np.bincount(self._owners, orphaned, len(self.medians))
        if gains := bool((self.first - kept).sum() > losses.min()):
            self._replace(int(losses.argmin()), candidate, distances)
        return gains

    def _replace(self, index: int, median: int, distances: Distances) -> None:
        affected = np.flatnonzero(np.minimum(self._rows[index], distances) <= self._second)
        self.medians[index], self._rows[index] = median, distances
        self._rank(affected)

    def _rank(self, vertices: Ints) -> None:
        rows, columns = self._rows[:, vertices], np.arange(len(vertices))
        owners = self._owners[vertices] = rows.argmin(axis=0)
        self.first[vertices] = rows[owners, columns]
        rows[owners, columns] = np.iinfo(rows.dtype).max
        self._second[vertices] = rows.min(axis=0)
