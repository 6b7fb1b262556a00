"""The kinds of work that sizing asks for, and how the master asks for them."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dlba.arrays import Floats, Ints
from dlba.problems.protocol import Done, Kind, Steps, Work


class Job(StrEnum):
    """An item is a design followed by one number, which only some jobs use."""

    DESIGN = "design"
    """The design's measurements in all samples of the study."""
    ANALYSIS = "analysis"
    """Those in the sample of that number."""
    RELIABILITY = "reliability"
    """The tally of the importance samples in the block of that number."""
    VALIDATION = "validation"
    """A tally of fresh importance samples, then the responses in the validation sample."""
    UTILISATION = "utilisation"
    """Each bar's, at mean values."""
    SNAPSHOT = "snapshot"
    """Vectors for the reduced basis, taken at the sample of that number."""
    SKETCH = "sketch"
    """The random vectors of the basis's error estimate, with the design as the reference."""


class Method(StrEnum):
    DENSE = "dense"
    NONE = "none"
    SHARED_FACTOR = "shared-factor"
    REDUCED = "reduced"


@dataclass(frozen=True)
class Jobs:
    """`sizes` and `memory` are those of work on the sparse model; the rest takes one rank."""

    sizes: tuple[int, ...]
    memory: float

    def ask(
        self, job: Job, method: Method, designs: Floats, numbers: Ints | int = 0, each: int = 1
    ) -> Steps[Done]:
        """`each` is the number of items that belong to one design."""
        name = f"{job} {method}"
        sparse = method in (Method.NONE, Method.SHARED_FACTOR)
        kind = Kind(name, self.sizes, self.memory) if sparse else Kind(name)
        items = np.column_stack([designs, np.broadcast_to(numbers, len(designs))])
        return (yield Work(kind, items, each))


def job_and_method(kind: Kind) -> tuple[Job, Method]:
    job, method = kind.name.split()
    return Job(job), Method(method)
