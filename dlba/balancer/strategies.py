"""The ways to put items on ranks: the balancer, and the patterns that it is compared with."""

import math
from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol, TypeAlias

from dlba.balancer.plan import Plan, Times, spread
from dlba.balancer.planner import best_plan
from dlba.errors import InputError

NAMES = ("dlba", "design-per-rank", "analysis-per-rank", "fixed")
_DRIFT = 0.05
_Ratios: TypeAlias = tuple[tuple[int, float], ...]


class Strategy(Protocol):
    """Items, ranks and costs in; a plan out."""

    @property
    def whole_designs(self) -> bool:
        """Whether all the items of a design must go to one group."""

    def sizes(self, possible: tuple[int, ...]) -> tuple[int, ...]:
        """Those of the possible group sizes that it would use. Both ascend."""

    def plan(self, count: int, ranks: int, times: Times) -> Plan:
        """`times` holds some of its `sizes`, the smallest among them."""


@dataclass(frozen=True)
class Uniform:
    """One group size throughout: the widest possible up to `size`, or else the narrowest."""

    size: int | None
    whole_designs: bool = False

    def sizes(self, possible: tuple[int, ...]) -> tuple[int, ...]:
        within = [size for size in possible if self.size is None or size <= self.size]
        return (within[-1] if within else possible[0],)

    def plan(self, count: int, ranks: int, times: Times) -> Plan:
        size = min(times)
        return (spread(count, size, ranks // size),)


class Dlba:
    """Any mix of group sizes that the planner finds. Plans are kept until the timings drift."""

    whole_designs = False

    def __init__(self) -> None:
        self._references: deque[_Ratios] = deque(maxlen=32)
        self._plan = lru_cache(maxsize=1024)(_plan_for_ratios)

    def sizes(self, possible: tuple[int, ...]) -> tuple[int, ...]:
        return possible

    def plan(self, count: int, ranks: int, times: Times) -> Plan:
        ratios = tuple((size, times[size] / times[min(times)]) for size in sorted(times))
        reference = next((known for known in self._references if _alike(known, ratios)), None)
        if reference is None:
            self._references.appendleft(ratios)
        return self._plan(count, ranks, reference or ratios)


def _plan_for_ratios(count: int, ranks: int, ratios: _Ratios) -> Plan:
    return best_plan(count, ranks, dict(ratios))


def _alike(first: _Ratios, second: _Ratios) -> bool:
    return len(first) == len(second) and all(
        size == other_size and math.isclose(ratio, other, rel_tol=_DRIFT)
        for (size, ratio), (other_size, other) in zip(first, second, strict=True)
    )


def create_strategy(name: str = "dlba", group_size: int | None = None) -> Strategy:
    """The strategy for a study's `balancer` keys. `fixed` without a size takes the widest."""
    match name:
        case "dlba":
            return Dlba()
        case "design-per-rank":
            return Uniform(1, whole_designs=True)
        case "analysis-per-rank":
            return Uniform(1)
        case "fixed":
            return Uniform(group_size)
    raise InputError(f"balancer.strategy: {name!r} is unknown; use one of {', '.join(NAMES)}")
