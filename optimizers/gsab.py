"""The global-sensitivity-analysis-based search of Kaveh and Mahdavi (2018)."""

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.cube import Search, best_row, better, fitness
from dlba.optimizers.sequential import Sequential

_SAMPLES = 20
_SUBSPACES = 4
_NARROWEST = 1e-6
_IDLE_ITERATIONS = 100


class Gsab(Sequential):
    """Narrows a box round the best point, each time along the variable that matters most."""

    def findings(self) -> list[str]:
        if not (self.done and self._left):
            return []
        return [f"The search converged after {self._spent} of {self._budget} evaluations."]

    def _search(self) -> Search[None]:
        lower, upper = np.zeros(self._cube.dimension), np.ones(self._cube.dimension)
        samples, scores = np.empty((_SAMPLES, len(lower))), np.empty((_SAMPLES, 2))
        best, best_score = upper / 2, np.full(2, np.inf)
        redraw, idle = np.ones(_SAMPLES, dtype=bool), 0
        while idle < _IDLE_ITERATIONS:
            idle += 1
            if redraw.any():
                idle = 0
                samples[redraw] = self._random.uniform(lower, upper, samples[redraw].shape)
                scores[redraw] = (yield samples[redraw]).scores
                if better(scores[leader := best_row(scores)], best_score):
                    best, best_score = samples[leader].copy(), scores[leader].copy()
            if np.isinf(scores).all():  # nothing but failures, which say nothing of the box
                redraw[:] = True
                continue
            values = fitness(scores)
            if not np.ptp(values):
                return
            indices = sensitivity_indices(samples, values)
            widths = np.maximum(best - lower, upper - best)
            widths[indices.argmax()] *= 1 - indices.max()
            if widths.max() < _NARROWEST:
                return
            lower, upper = np.maximum(best - widths, 0), np.minimum(best + widths, 1)
            redraw = ((samples < lower) | (samples > upper)).any(axis=1)


def sensitivity_indices(samples: Floats, values: Floats) -> Floats:
    """(variables,): the share of the variance that knowing a variable's quarter explains."""
    values = (values - values.min()) / np.ptp(values)
    quarters = values[np.argsort(samples.T, axis=1)].reshape(samples.shape[1], _SUBSPACES, -1)
    return np.asarray(1 - quarters.var(axis=2).mean(axis=1) / values.var())
