"""Evening out the parts of a k-median decomposition, which the medians alone do not do."""

import numpy as np
from scipy.spatial.distance import cdist

from dlba.arrays import Floats, Ints
from dlba.solvers.kmedian_graph import Distances

_TOLERANCE = 0.02
_FIRST_BID = 1e-3  # of the mean cost of serving an element
_DOUBLING = 100  # bids a part, after which the least bid has doubled


def balanced_parts(hops: Distances, centroids: Floats, medians: Ints) -> Ints:
    """Each element's part, every part being within 2 % of its equal share.

    hops: (parts, elements), from the medians.

    An auction: an element goes to the part that is cheapest for it, and the fullest part raises
    its price until its excess has left. Squared distances keep the parts compact.
    """
    costs, (count, size) = _costs(hops, centroids, medians), hops.shape
    shares = size // count + (np.arange(count) < size % count)
    parts, prices = costs.argmin(axis=1), np.zeros(count)
    excess = np.bincount(parts, minlength=count) - shares
    bid = _FIRST_BID * max(float(costs.min(axis=1).mean()), 1.0)
    while (np.abs(excess) > _TOLERANCE * shares).any():
        fullest = int(excess.argmax())
        members = np.flatnonzero(parts == fullest)
        offers = costs[members] + prices
        present, offers[:, fullest] = offers[:, fullest].copy(), np.inf
        regrets = offers.min(axis=1) - present
        leaving = np.argsort(regrets, kind="stable")[: excess[fullest]]
        parts[members[leaving]] = destinations = offers[leaving].argmin(axis=1)
        prices[fullest] += max(regrets[leaving[-1]], 0) + bid
        excess += np.bincount(destinations, minlength=count)
        excess[fullest] = 0
        bid *= 2 ** (1 / (_DOUBLING * count))  # so that no price war lasts
    return np.asarray(parts, dtype=np.int64)


def _costs(hops: Distances, centroids: Floats, medians: Ints) -> Floats:
    """(elements, parts). Hops tie over whole regions; the straight distance settles those."""
    farthest = hops[hops < hops.shape[1]].max()
    costs = np.minimum(hops.T, 2 * farthest + 1, order="C").astype(float) ** 2
    straight = cdist(centroids, centroids[medians], "sqeuclidean")
    straight *= costs.min(axis=1).mean() / (straight.min(axis=1).mean() or 1.0)
    costs += straight
    return np.asarray(costs)
