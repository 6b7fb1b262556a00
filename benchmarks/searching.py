"""What the optimisers' benchmarks share: a search of a vectorised function."""

import numpy as np

from dlba.optimizers.protocol import Evaluations, Space


def box(lower, upper, dimension):
    lower, upper = (np.full(dimension, end, dtype=float) for end in (lower, upper))
    return Space(lower, upper, np.zeros(dimension, dtype=bool))


def evaluated(function, designs):
    """`function` gives the objectives of a batch, or its objectives and constraints."""
    found = function(designs)
    values, limits = found if isinstance(found, tuple) else (found, np.empty((len(designs), 0)))
    return Evaluations(designs, values[:, None], limits, np.zeros(len(designs), dtype=bool))


def search(optimizer, function):
    """Run to the end. Returns the best feasible value and the number of evaluations."""
    best, count = np.inf, 0
    while not optimizer.done:
        batch = evaluated(function, optimizer.ask(1))
        optimizer.tell(batch)
        best = min(best, batch.objectives[batch.feasible].min(initial=np.inf))
        count += len(batch)
    return best, count
