"""Drive an optimiser on a function of arrays, as the master would."""

import numpy as np

from dlba.optimizers.protocol import Evaluations, Space


def box(lower, upper, integer=False):
    lower, upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
    return Space(lower, upper, np.full(len(lower), integer))


def evaluator(objectives, constraints=None, failing=None):
    """Each function takes (designs, variables). Failed rows are filled with NaN."""

    def evaluate(x):
        f = np.reshape(objectives(x), (len(x), -1)).astype(float)
        g = np.reshape(constraints(x), (len(x), -1)) + 0.0 if constraints else np.empty((len(x), 0))
        failed = failing(x) if failing else np.zeros(len(x), dtype=bool)
        f[failed], g[failed] = np.nan, np.nan
        return Evaluations(x.copy(), f, g, failed)

    return evaluate


def search(optimizer, evaluate, batches=100_000, room=1):
    """The batches told, one at a time, until the search is done or `batches` have been."""
    told = []
    while not optimizer.done and len(told) < batches:
        designs = optimizer.ask(room)
        assert len(designs), "the optimiser waits although nothing is being evaluated"
        told.append(evaluate(designs))
        optimizer.tell(told[-1])
    return told


def search_out_of_order(optimizer, evaluate, workers, room, seed=0):
    """The same with several batches under way, which come back in a random order."""
    rng, under_way, told = np.random.default_rng(seed), [], []
    while not optimizer.done:
        while len(under_way) < workers and len(designs := optimizer.ask(room)):
            under_way.append(designs)
        told.append(evaluate(under_way.pop(rng.integers(len(under_way)))))
        optimizer.tell(told[-1])
    return told


def lowest_feasible(told):
    history = Evaluations.join(told)
    return history.objectives[history.feasible, 0].min()
