"""The best plan that keeps one split of the ranks throughout."""

import numpy as np

from dlba.arrays import Ints
from dlba.balancer.packing import Packing


def single_split(count: int, packing: Packing) -> Ints:
    """The items that each size gets, (sizes,).

    By the time T a group finishes floor(T / t(n)) items, so the split that finishes most is an
    unbounded knapsack, and the earliest T is found by bisection.
    """
    sizes, times = packing.sizes, packing.times
    early = count * (sizes * times).min() / packing.ranks
    late = (np.ceil(count / packing.round) * times).min()
    while late > early * (1 + 1e-4):
        middle = (early + late) / 2
        each = _items_by(middle, packing)
        if _table(each, packing)[-1][-1] >= count:
            late = (each * times).max()
        else:
            early = ((each + 1) * times).min()
    each = _items_by(late, packing)
    capacity = each * _split(_table(each, packing), each, sizes)
    return np.diff(np.minimum(np.cumsum(capacity), count), prepend=0)


def _items_by(deadline: float, packing: Packing) -> Ints:
    return np.asarray(deadline / packing.times * (1 + 1e-12), dtype=np.int64)


def _table(each: Ints, packing: Packing) -> list[Ints]:
    """Entry [i][p] is the most items that p ranks finish on the first i sizes."""
    columns = packing.ranks + 1
    table = [np.zeros(columns, dtype=np.int64)]
    for size, items in zip(packing.sizes.tolist(), each.tolist(), strict=True):
        # Each further row is one more group of this size.
        grid = np.resize(table[-1], (-(-columns // size), size))
        gain = items * np.arange(len(grid))[:, None]
        table.append((np.maximum.accumulate(grid - gain) + gain).ravel()[:columns])
    return table


def _split(table: list[Ints], each: Ints, sizes: Ints) -> Ints:
    """The groups of each size behind the table's last entry, with as few wide ones as can be."""
    groups, ranks = np.zeros_like(sizes), len(table[0]) - 1
    for index in reversed(range(len(sizes))):
        without = table[index][ranks :: -sizes[index]]
        groups[index] = np.argmax(without + each[index] * np.arange(len(without)))
        ranks -= int(groups[index] * sizes[index])
    return groups
