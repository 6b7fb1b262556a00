"""The methods that OMID is compared with. Each returns the lowest value that it found."""

import numpy as np
from cmaes import CMA
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm
from scipy import optimize

_UNLIMITED_BUDGET = 5000  # the paper gave GA and DIRECT this many evaluations, or more


class Tally:
    """A function that notes its lowest value within a budget."""

    def __init__(self, function, budget):
        self._function, self.left, self.best = function, budget, np.inf

    def __call__(self, designs):
        values = self._function(designs)
        self.best = min(self.best, values[: max(self.left, 0)].min(initial=np.inf))
        self.left -= len(designs)
        return values


def cma_es(function, space, seed, budget):
    """From a uniform point with a step of 0.3 of the range, restarted if it converges."""
    f, random = Tally(function, budget), np.random.default_rng(seed)
    bounds = np.column_stack([space.lower, space.upper])
    while f.left > 0:
        mean = random.uniform(space.lower, space.upper)
        cma = CMA(mean, 0.3 * np.ptp(bounds), bounds=bounds, seed=random.integers(2**31))
        while f.left > 0 and not cma.should_stop():
            designs = np.array([cma.ask() for _ in range(cma.population_size)])
            cma.tell(list(zip(designs, f(designs), strict=True)))
    return f.best


def direct(function, space, seed, budget):
    f, bounds = Tally(function, _UNLIMITED_BUDGET), optimize.Bounds(space.lower, space.upper)
    optimize.direct(
        lambda x: f(x[None])[0], bounds, maxfun=f.left, locally_biased=False, vol_tol=0, len_tol=0
    )
    return f.best


def genetic(function, space, seed, budget):
    """100 members, 2 elites, uniform crossover at 0.6 and uniform redraws at 0.05."""
    f, random = Tally(function, _UNLIMITED_BUDGET), np.random.default_rng(seed)
    members = _uniform(space, 100, random)
    values, stalled = f(members), 0
    while f.left > 0 and stalled < 49:
        first, second = members[_tournaments(values, (2, 98), random)]
        crossed = (random.random((98, 1)) < 0.6) & (random.random(first.shape) < 0.5)
        mutated = random.random(first.shape) < 0.05
        children = np.where(mutated, _uniform(space, 98, random), np.where(crossed, second, first))
        elites, before = np.argsort(values)[:2], f.best
        members = np.vstack([members[elites], children])
        values = np.concatenate([values[elites], f(children)])
        stalled = 0 if f.best < before else stalled + 1
    return f.best


def ccea_avp(function, space, seed, budget):
    """Cooperative co-evolution with adaptive variable partitioning (Ray and Yao 2009)."""
    f, random = Tally(function, budget), np.random.default_rng(seed)
    size, generations = (10, 10) if budget < 1000 else (50, 20)
    members = _uniform(space, size, random)
    values, everything = f(members), np.arange(members.shape[1])
    for _ in range(5):
        members, values = _evolved(f, space, members, values, everything, random)
    for _ in range(5, generations):
        if f.left <= 0:
            break
        order = np.argsort(values)
        leader = members[order[0]].copy()
        for part in _partitions(members[order[: size // 2]]):
            held = np.where(np.isin(everything, part), members, leader)
            survivors, _ = _evolved(f, space, held, f(held), part, random)
            members[:, part], leader = survivors[:, part], survivors[0]
        values = f(members)
    return f.best


def _partitions(members):
    with np.errstate(invalid="ignore", divide="ignore"):  # a variable may have converged
        linked = (np.abs(np.corrcoef(members.T)) > 0.6) | np.eye(members.shape[1], dtype=bool)
    free, parts = np.arange(members.shape[1]), []
    while len(free):
        parts.append(free[linked[free[0], free]] if len(parts) < 9 else free)
        free = np.setdiff1d(free, parts[-1])
    return parts


def _evolved(f, space, members, values, part, random):
    """One generation on the variables `part`. The survivors come best first."""
    size, bounds = len(members), (space.lower[part], space.upper[part])
    children = members[_tournaments(values, size, random)]
    parents, each = children[:, part].reshape(2, size // 2, -1), np.ones((size // 2, 1))
    genes = cross_sbx(parents, *bounds, 15 * each, each / 2, each / 2, random_state=random)
    index, chance = np.full(size, 20), np.full(size, 0.1)
    genes = mut_pm(genes.reshape(size, -1), *bounds, index, chance, False, random_state=random)
    children[:, part] = genes
    members, values = np.vstack([members, children]), np.concatenate([values, f(children)])
    survivors = np.argsort(values)[:size]
    return members[survivors], values[survivors]


def _tournaments(values, shape, random):
    first, second = (random.integers(len(values), size=shape) for _ in range(2))
    return np.where(values[first] < values[second], first, second)


def _uniform(space, count, random):
    return random.uniform(space.lower, space.upper, (count, len(space.lower)))
