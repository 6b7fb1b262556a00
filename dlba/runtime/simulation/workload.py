"""What a study costs: all that the simulator knows of it."""

from collections.abc import Mapping
from dataclasses import dataclass

from dlba.balancer.plan import Times


@dataclass(frozen=True)
class Load:
    """One kind of work: `per_design` items for each design evaluated, and `once` more in all.

    Work that comes only now and then comes in a `lump` of that many items.
    """

    times: Times
    per_design: float
    once: float = 0.0
    lump: int = 1

    @property
    def serial(self) -> float:
        """The seconds of an item on one rank, or the least rank-seconds if that cannot be."""
        return self.times.get(1) or min(size * time for size, time in self.times.items())


@dataclass(frozen=True)
class Workload:
    """The loads by kind, and the seconds for which the master works alone.

    `infeasible` is the share of such designs, and `first_infeasible` that until after the first
    generation, if it is known apart. `noise` is the coefficient of variation of a task's time.
    """

    loads: Mapping[str, Load]
    infeasible: float
    noise: float = 0.0
    alone_per_design: float = 0.0
    alone_once: float = 0.0
    first_infeasible: float | None = None

    @property
    def serial_per_design(self) -> float:
        """The seconds of a design on one rank."""
        loads = self.loads.values()
        return self.alone_per_design + sum(load.per_design * load.serial for load in loads)

    @property
    def serial_once(self) -> float:
        return self.alone_once + sum(load.once * load.serial for load in self.loads.values())
