"""How sure several independent runs make us that their best value is the global minimum."""

import math

import numpy as np

from dlba.arrays import Floats

_PRIOR = 5  # the b of a Beta(1, b) prior on a run's chance of success


def confidence(runs: int, hits: int) -> float:
    """A lower bound on that probability, when `hits` of the `runs` reached the best value.

    The estimate of Groenwold and Snyman, as Schutte, Haftka and Fregly (2007) use it.
    It assumes that no local minimum is more likely to be found than the global one.
    """
    return 1 - math.prod((runs + _PRIOR - i) / (2 * runs + _PRIOR - i) for i in range(hits + 1))


def summary(scores: Floats, ordinary: float) -> str:
    """The sentence for runs that ended at `scores`, (runs, 2).

    Runs agree if they are within 0.1 % of the best value. So that neither a best value of 0 nor a
    large constant in the objective spoils that, the tolerance is kept between 1e-6 and 1e-3 of the
    gap between the best value and an `ordinary` one.
    """
    runs, values = len(scores), scores[scores[:, 0] == 0, 1]
    if not len(values):
        return f"No feasible design was found, in {runs} run{'s' * (runs > 1)}."
    best = values.min()
    if runs == 1:
        return f"Best value {best:.6g}, from one run: it takes a larger budget to confirm it."
    gap = abs(ordinary - best)
    tolerance = 1e-3 * np.clip(abs(best), 1e-3 * gap, gap)
    hits = int((values <= best + tolerance).sum())
    bound = min(math.floor(1000 * confidence(runs, hits)), 999) / 1000
    return (
        f"Best value {best:.6g}, found by {hits} of {runs} runs (to within {tolerance:.2g}), "
        f"global with probability at least {bound:.3f}."
    )
