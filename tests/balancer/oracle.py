"""The best single split by the textbook knapsack, and random problems to try it on."""

import math

import numpy as np

PAPER_TIMES = {1: 1.0, 2: 0.5174, 5: 0.2278, 10: 0.1313, 25: 0.0734, 50: 0.0541}


def most_items(deadline, ranks, times):
    each = [(size, math.floor(deadline / time + 1e-9)) for size, time in times.items()]
    most = [0] * (ranks + 1)
    for used in range(1, ranks + 1):
        most[used] = max([0, *(most[used - size] + items for size, items in each if size <= used)])
    return most[ranks]


def knapsack_makespan(count, ranks, times):
    early, late = 0.0, count * max(times.values())
    while late - early > 1e-4 * late:
        middle = (early + late) / 2
        early, late = (
            (early, middle) if most_items(middle, ranks, times) >= count else (middle, late)
        )
    return late


def random_problem(seed):
    """Half follow Amdahl's law on the paper's sizes; half have any sizes and erratic times."""
    rng = np.random.default_rng(seed)
    ranks = int(rng.integers(1, 501))
    count = int(math.exp(rng.uniform(0, math.log(8000))))
    sizes = [size for size in PAPER_TIMES if size <= ranks]
    serial, erratic = rng.uniform(0.005, 0.2), 0.03
    if seed % 2:
        sizes, erratic = sorted(set(rng.integers(1, min(ranks, 64) + 1, size=6).tolist())), 0.25
    times = {n: (serial + (1 - serial) / n) * rng.lognormal(0, erratic) for n in sizes}
    return count, ranks, times
