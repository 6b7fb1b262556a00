"""Mode-pursuing sampling (Wang, Shan and Wang 2004): draw most where a model predicts least."""

import numpy as np

from dlba.arrays import Floats, Ints

_CONTOURS = 100


def contour_sample(
    predictions: Floats, count: int, greed: float, random: np.random.Generator
) -> Ints:
    """Choose `count` different candidates, given the predictions for a multiple of 100 of them.

    The candidates, which must come in random order, are ranked and cut into 100 contours. A
    contour's weight is the distance of its mean from the worst prediction. The cumulative weight
    is raised to the power 1 / `greed`, so a greed above 1 favours the best contours further.
    """
    count = min(count, len(predictions))
    contours = np.argsort(predictions).reshape(_CONTOURS, -1)
    size = contours.shape[1]
    weights = (predictions[contours[-1, -1]] - predictions[contours]).sum(axis=1)
    cumulative = np.cumsum(weights if weights[0] > 0 else np.ones(_CONTOURS))
    drawn = np.searchsorted(cumulative, cumulative[-1] * np.sort(random.random(count)) ** greed)
    # Each draw takes its contour's next unused candidate, or spills into the following contour.
    turn = np.arange(count)
    places = np.minimum(np.maximum.accumulate(drawn * size - turn), contours.size - count) + turn
    return np.asarray(np.sort(contours[places // size], axis=1)[turn, places % size])
