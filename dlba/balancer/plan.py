"""A plan: how the ranks are split, phase after phase, and how many items each group gets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

Times: TypeAlias = Mapping[int, float]
"""t(n): the time of one item on a group of n ranks, for each allowed n."""


@dataclass(frozen=True)
class Allotment:
    """`groups` groups of `ranks` ranks, each of which performs `items` items in turn."""

    ranks: int
    groups: int
    items: int


Phase: TypeAlias = tuple[Allotment, ...]
"""Groups that work side by side."""
Plan: TypeAlias = tuple[Phase, ...]
"""Phases that follow one another."""


def makespan(plan: Plan, times: Times) -> float:
    return sum(max(part.items * times[part.ranks] for part in phase) for phase in plan)


def lower_bound(count: int, ranks: int, times: Times) -> float:
    """No plan beats all ranks busy at the best efficiency, nor one item on its fastest group."""
    usable = {size: time for size, time in times.items() if size <= ranks}
    return max(count * min(n * t for n, t in usable.items()) / ranks, min(usable.values()))


def spread(count: int, size: int, groups: int) -> Phase:
    """`count` items dealt as evenly as they go to at most `groups` groups of one size."""
    each, extra = divmod(count, groups)
    parts = Allotment(size, extra, each + 1), Allotment(size, groups - extra, each)
    return tuple(part for part in parts if part.groups and part.items)


def steady_phase(ranks: int, times: Times) -> Phase:
    """The split for work that never runs out: the most efficient size, then what still fits."""
    parts = []
    for size in sorted(times, key=lambda size: (size * times[size], size)):
        groups, ranks = divmod(ranks, size)
        if groups:
            parts.append(Allotment(size, groups, 1))
    return tuple(parts)
