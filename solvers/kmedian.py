"""Domain decomposition by k medians of the clique graph (Kaveh and Mahdavi 2018).

`elements` has one row per element, with an entry for each node or unknown that it touches, and
`centroids` is (elements, axes). The effort is bounded by counts, never by the clock, so a seed
gives the same parts on every rank.
"""

import numpy as np

from dlba.arrays import Floats, Ints, Sparse
from dlba.errors import InputError
from dlba.solvers.kmedian_balance import balanced_parts
from dlba.solvers.kmedian_graph import CliqueGraph
from dlba.solvers.kmedian_search import search_medians, swap_medians

_EVALUATIONS_PER_PART = 800
_EFFORT = 400_000_000  # links that each stage may traverse
_MOST_DISTANCES = 100_000_000  # parts x elements; the balancing holds 24 bytes for each


def gsab_parts(elements: Sparse, centroids: Floats, parts: int, seed: int) -> Ints:
    """The part of each element, the parts being of equal size to within 2 %."""
    return median_parts(CliqueGraph(elements), centroids, parts, "gsab", seed, balance=True)[0]


def median_parts(
    graph: CliqueGraph, centroids: Floats, count: int, method: str, seed: int, balance: bool
) -> tuple[Ints, Ints]:
    """The part of each element, none being empty, and the medians that they gather round."""
    if not 1 <= count <= graph.size:
        raise InputError(
            f"{graph.size} elements cannot make {count} parts: ask for 1 to {graph.size}"
        )
    if count * graph.size > _MOST_DISTANCES:
        raise InputError(
            f"{count} medians of {graph.size} elements need too much memory: ask for at most "
            f"{_MOST_DISTANCES // graph.size} parts, or use metis"
        )
    searches = _searches(graph)
    budget = min(_EVALUATIONS_PER_PART * count, searches // 2, 8000)
    medians, _ = search_medians(graph.cost, centroids, count, method, seed, budget)
    medians = swap_medians(graph.row, medians, seed, searches)
    hops = np.array([graph.row(median) for median in medians.tolist()])
    return balanced_parts(hops, centroids, medians) if balance else hops.argmin(axis=0), medians


def partition_cost(
    graph: CliqueGraph, centroids: Floats, parts: Ints, medians: Ints | None = None
) -> int | None:
    """The hops from all elements to their own parts' medians; None if some have no path there.

    A part's median is its best member. In a large mesh only the members nearest to its centre
    are tried, and its entry in `medians`.
    """
    count, total = int(parts.max()) + 1, 0
    for part in range(count):
        members = np.flatnonzero(parts == part)
        offsets = centroids[members] - centroids[members].mean(axis=0)
        tries = 1 + len(members) * _searches(graph) // (4 * graph.size)
        candidates = members[np.argsort((offsets**2).sum(axis=1))[:tries]].tolist()
        if graph.row(candidates[0])[members].max() == graph.size:
            return None
        if medians is not None and parts[medians[part]] == part:
            candidates.append(int(medians[part]))
        total += min(int(graph.row(candidate)[members].sum()) for candidate in candidates)
    return total


def interface_nodes(elements: Sparse, parts: Ints) -> int:
    """How many nodes belong to more than one part."""
    entries = elements.tocoo()
    owners = np.full(elements.shape[1], -1)
    owners[entries.col] = parts[entries.row]
    return len(np.unique(entries.col[owners[entries.col] != parts[entries.row]]))


def imbalance(parts: Ints) -> float:
    """The largest part's size over the mean size: 1 if all are equal."""
    sizes = np.bincount(parts)
    return float(sizes.max() / sizes.mean())


def _searches(graph: CliqueGraph) -> int:
    return int(np.clip(_EFFORT // max(graph.links, 1), 200, 40_000))
