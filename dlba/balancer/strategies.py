"""The ways to put items on ranks: the balancer, and the patterns that it is compared with."""

from dataclasses import dataclass
from typing import Protocol

from dlba.balancer.plan import Plan, Times, spread
from dlba.errors import InputError

NAMES = ("dlba", "design-per-rank", "analysis-per-rank", "fixed")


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


def create_strategy(name: str = "dlba", group_size: int | None = None) -> Strategy:
    """The strategy for a study's `balancer` keys. `fixed` without a size takes the widest."""
    match name:
        case "dlba":
            return Uniform(1)
        case "design-per-rank":
            return Uniform(1, whole_designs=True)
        case "analysis-per-rank":
            return Uniform(1)
        case "fixed":
            return Uniform(group_size)
    raise InputError(f"balancer.strategy: {name!r} is unknown; use one of {', '.join(NAMES)}")
