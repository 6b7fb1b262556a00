"""Pareto ranking, crowding, and the thinning of a front. Objectives are (designs, objectives)."""

import moocore
import numpy as np

from dlba.arrays import Bools, Floats, Ints

_WIDEST_LOG_AXIS = 1e3


def nondominated(objectives: Floats) -> Bools:
    """The rows that no other dominates. Of equal rows, only the first counts."""
    if len(objectives) == 0:
        return np.zeros(0, dtype=bool)
    if objectives.shape[1] == 1:
        return np.asarray(np.arange(len(objectives)) == objectives[:, 0].argmin())
    unique = np.unique(objectives, axis=0, return_index=True)[1]
    mask = np.zeros(len(objectives), dtype=bool)
    mask[unique] = moocore.is_nondominated(objectives[unique])
    return mask


def thin(objectives: Floats, count: int) -> Ints:
    """The best-spread `count` rows of a front, both ends kept, in order of the first objective.

    The rows that add least go first: least hypervolume with two objectives, least crowding
    distance with more. The axes are those of `_axes`.
    """
    kept = np.argsort(objectives[:, 0], kind="stable")
    if objectives.shape[1] == 1 or count < 2 or len(kept) <= count:
        return kept[:count]
    points = _axes(objectives)
    worth = _hypervolume_shares if points.shape[1] == 2 else _crowding
    while len(kept) > count:
        kept = kept[~_expendable(worth(points[kept]), 1 + (len(kept) - count) // 8)]
    return kept


def survivors(objectives: Floats, violation: Floats, count: int) -> Ints:
    """The best `count` rows, best first: NSGA-II's order.

    Feasible rows come by Pareto rank, and within a rank the least crowded first. Infeasible
    ones follow by their violation, (designs,). The last front that finds room is thinned.
    """
    feasible = np.flatnonzero(violation == 0)
    chosen = feasible[_ranked(objectives[feasible], count)] if len(feasible) else feasible
    if len(chosen) == count:
        return chosen
    others = np.argsort(violation, kind="stable")[len(feasible) : count]
    return np.concatenate([chosen, others])


def _ranked(objectives: Floats, count: int) -> Ints:
    if objectives.shape[1] == 1:
        return thin(objectives, count)
    ranks = moocore.pareto_rank(objectives)
    fronts, room = [], min(count, len(objectives))
    rank = ranks.min()
    while room:
        front = np.flatnonzero(ranks == rank)
        if len(front) > room:
            front = front[thin(objectives[front], room)]
        if len(front) > 2:
            front = front[np.argsort(-_crowding(_axes(objectives[front])), kind="stable")]
        fronts.append(front)
        room, rank = room - len(front), rank + 1
    return np.concatenate(fronts)


def _axes(objectives: Floats) -> Floats:
    """Take the logarithm of each objective that stays well clear of zero.

    One per cent of weight then counts the same all along a front. For an objective that
    approaches zero, the logarithm would draw every design to that end.
    """
    points = np.array(objectives, dtype=float)
    for column in points.T:
        if 0 < column.max() < _WIDEST_LOG_AXIS * column.min():
            np.log(column, out=column)
    return points


def _crowding(points: Floats) -> Floats:
    """Each row's distance between its neighbours, summed over the axes; infinite at the ends."""
    distance = np.zeros(len(points))
    for column in points.T:
        order = np.argsort(column, kind="stable")
        values = column[order]
        if values[-1] > values[0]:
            distance[order[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
            distance[order[0]] = distance[order[-1]] = np.inf
    return distance


def _hypervolume_shares(points: Floats) -> Floats:
    """The area that each row alone dominates, for a plane front in order; infinite at the ends."""
    shares = np.full(len(points), np.inf)
    shares[1:-1] = (points[2:, 0] - points[1:-1, 0]) * (points[:-2, 1] - points[1:-1, 1])
    return shares


def _expendable(worth: Floats, most: int) -> Bools:
    """Up to `most` of the cheapest rows. Never two neighbours, as each is cheap for the other."""
    cheap = np.zeros(len(worth), dtype=bool)
    cheap[np.argsort(worth, kind="stable")[:most]] = True
    if most > 1:
        even, odd = cheap[::2], cheap[1::2]
        odd &= ~even[: len(odd)]
        odd[: len(even) - 1] &= ~even[1:]
    return cheap
