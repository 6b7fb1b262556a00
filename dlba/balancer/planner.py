"""The dynamic load balancing algorithm: differential evolution on Eq. 7 of the paper."""

import itertools
import math

import numpy as np

from dlba.arrays import Floats, Ints
from dlba.balancer.knapsack import single_split
from dlba.balancer.packing import Packing
from dlba.balancer.plan import Plan, Times, lower_bound, spread
from dlba.optimizers.de import trials

_POPULATION, _CR, _F = 195, 0.58, 0.32
_GENERATIONS, _PATIENCE = 60, 10
_CLOSE = 1e-3  # a smaller share of the makespan is not worth another generation, or another phase


def best_plan(count: int, ranks: int, times: Times) -> Plan:
    """A short plan for `count` items. Equal arguments give equal plans."""
    times = _worthwhile(ranks, times)
    if len(times) == 1:
        return (spread(count, min(times), ranks // min(times)),)
    packing, bound = Packing(ranks, times), lower_bound(count, ranks, times)
    seeds = _seeds(count, packing)
    spans = packing.makespans(seeds)
    counts = seeds[np.argmax(spans <= spans.min() * (1 + 1e-9))]
    if spans.min() > bound * (1 + _CLOSE):
        evolved, span = _evolve(count, packing, seeds, bound)
        counts = evolved if span < spans.min() * (1 - _CLOSE) else counts
    return packing.plan(counts)


def _worthwhile(ranks: int, times: Times) -> Times:
    """The sizes that fit, and are faster than all narrower ones."""
    kept: dict[int, float] = {}
    for size in sorted(times):
        if size <= ranks and times[size] < min(kept.values(), default=math.inf):
            kept[size] = times[size]
    return kept


def _seeds(count: int, packing: Packing) -> Ints:
    """All on one size; or all, all but one, or no whole rounds, and the rest on one split."""
    alone = np.eye(len(packing.sizes), dtype=np.int64)
    seeds, round_ = list(count * alone), int(packing.round[packing.best])
    for rounds in sorted({count // round_, max(count // round_ - 1, 0), 0}, reverse=True):
        if rest := count - rounds * round_:
            seeds.append((count - rest) * alone[packing.best] + single_split(rest, packing))
    return np.array(seeds)


def _evolve(count: int, packing: Packing, seeds: Ints, bound: float) -> tuple[Ints, float]:
    """The best counts found, (sizes,), and their makespan."""
    sizes = len(packing.sizes)
    if math.comb(count + sizes - 1, sizes - 1) <= _POPULATION:
        population, generations = _all_counts(count, sizes), 0
    else:
        population, generations = _first_population(count, packing, seeds), _GENERATIONS
    rng, spans, stalled = np.random.default_rng(0), packing.makespans(population), 0
    for _ in range(generations):
        offspring = _repaired(trials(population.astype(float), rng, _CR, _F), count, packing)
        found = packing.makespans(offspring)
        stalled = 0 if found.min() < spans.min() * (1 - _CLOSE) else stalled + 1
        better = found <= spans
        population[better], spans[better] = offspring[better], found[better]
        if stalled >= _PATIENCE or spans.min() <= bound * (1 + _CLOSE):
            break
    return population[spans.argmin()], float(spans.min())


def _all_counts(count: int, sizes: int) -> Ints:
    cuts = list(itertools.combinations_with_replacement(range(count + 1), sizes - 1))
    return np.diff(cuts, prepend=0, append=count)


def _first_population(count: int, packing: Packing, seeds: Ints) -> Ints:
    """The seeds, and random members that give some sizes a round or two, whole or in part."""
    rng = np.random.default_rng(1)
    shape = max(_POPULATION - len(seeds), 0), len(packing.sizes)
    rounds = np.where(rng.random(shape) < 0.6, rng.integers(3, size=shape), rng.random(shape))
    rounds *= rng.random(shape) < 0.6
    rounds[:, packing.best] = count // packing.round[packing.best] - rng.integers(2, size=shape[0])
    return np.vstack([seeds, _repaired(rounds * packing.round, count, packing)])


def _repaired(members: Floats, count: int, packing: Packing) -> Ints:
    """Whole counts that sum to `count`: the widest sizes in use give way, or make up the rest."""
    totals = np.minimum(np.rint(np.maximum(members, 0)).cumsum(axis=1), count)
    counts = np.diff(totals, prepend=0).astype(np.int64)
    widest = len(packing.sizes) - 1 - np.argmax(counts[:, ::-1] > 0, axis=1)
    counts[np.arange(len(counts)), widest] += count - counts.sum(axis=1)
    return counts
