"""What every problem offers to the runtime.

A problem has two sides. On the master, its generator methods say what must be computed by
yielding `Work`, and are sent what was `Done`. On every rank, `perform` computes it. The runtime
in between cuts the work into tasks and packs them onto groups of ranks.
"""

from collections.abc import Generator, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

from numpy.typing import NDArray

from dlba.arrays import Bools, Floats, State
from dlba.optimizers.protocol import Evaluations, Progress, Space
from dlba.solvers.protocol import Communicator

Rows: TypeAlias = NDArray[Any]
"""One row per item: numbers, or records with named fields (a structured array of numbers)."""


@dataclass(frozen=True)
class Kind:
    """A class of items that all take about the same time.

    `sizes` are the group sizes that can perform one. `memory` is the bytes that a group needs
    for it, shared evenly by its ranks. `task` tells the problem's own workers what to do.
    """

    name: str
    sizes: tuple[int, ...] = (1,)
    memory: float = 0.0
    task: Hashable = None


@dataclass(frozen=True)
class Work:
    """Independent items, one per row and at least one, to be performed in any order.

    Each run of `per_design` rows belongs to one design.
    """

    kind: Kind
    items: Rows
    per_design: int = 1


@dataclass(frozen=True)
class Done:
    """One row of values per item. The rows named in `failures` hold nothing; it gives why."""

    values: Rows
    failures: Mapping[int, str] = field(default_factory=dict)

    def blanked(self, name: str) -> Floats:
        """One field of the values, with NaN in the rows that failed."""
        values: Floats = self.values[name].copy()
        values[list(self.failures)] = float("nan")
        return values


@dataclass(frozen=True)
class Share:
    """Something that every rank must `receive` before it performs any later work."""

    payload: object


@dataclass(frozen=True)
class Ahead:
    """A hint: this very `work` will be asked for later in the search, and may be begun now."""

    work: Work


_Result = TypeVar("_Result")
Steps: TypeAlias = Generator[Work | Share | Ahead, Done, _Result]
"""A computation led by the master. What it is sent means something only after `Work`."""


@dataclass(frozen=True)
class Outcome:
    """The evaluations of a batch, and how they came about.

    `reduced` marks the rows that come from an approximate model. `reasons` says why rows failed.
    `notices` are sentences that the user should see once.
    """

    evaluations: Evaluations
    reduced: Bools
    reasons: Mapping[int, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Layout:
    """The design space, and what the columns of designs, objectives and constraints mean.

    `variables` is empty where there are too many to name.
    """

    space: Space
    variables: tuple[Column, ...]
    objectives: tuple[Column, ...]
    constraints: tuple[Column, ...]


@dataclass(frozen=True)
class Dataset:
    """Numbers or text for the results file. `columns` describe the last axis, if it has names."""

    values: NDArray[Any]
    columns: tuple[Column, ...] = ()
    attributes: Mapping[str, str | int | float] = field(default_factory=dict)


class Worker(Protocol):
    """The side of a problem that runs on every rank."""

    def prepare(self, kind: Kind, group: Communicator) -> None:
        """Set up for `kind` on this group, so that tasks are timed without it. Collective."""

    def perform(self, kind: Kind, items: Rows, group: Communicator) -> Done:
        """Compute a task's items. Collective; the result counts on the group's rank 0.

        An item's values do not depend, beyond round-off, on the group or the other items. An
        exception ends the job: an item that merely fails belongs in `Done.failures`.
        """

    def receive(self, payload: object) -> None:
        """Take what the master shared."""

    def release(self, group: Communicator) -> None:
        """Free what was prepared on this group, which is about to be dissolved. Collective."""


class Problem(Worker, Protocol):
    """Designs in, objectives and constraints out. Every rank has an equal copy."""

    @property
    def layout(self) -> Layout: ...

    def evaluate(self, designs: Floats) -> Steps[Outcome]:
        """Evaluate a batch, (designs, variables). Several batches may be under way at once."""

    def verify(self, designs: Floats) -> Steps[Outcome]:
        """Evaluate a batch by the full model, whatever shortcut `evaluate` takes."""

    def inputs(self) -> dict[str, Dataset]:
        """The model and the samples, by their paths in the results file."""

    def labels(self, designs: Floats) -> dict[str, Dataset]:
        """What a front's designs stand for, such as `front/sections`. Costs no analysis."""

    def postprocess(self, designs: Floats) -> Steps[dict[str, Dataset]]:
        """What is computed for the final front alone, such as its validation."""

    def examine(self, designs: Floats, shown: list[int]) -> Steps[dict[str, Dataset]]:
        """The last work of a run. Where it is dear, it is done for the `shown` rows alone."""

    def state(self) -> State:
        """What the master has learnt that steers later evaluations. It stays small."""

    def restore(self, state: State) -> Steps[None]:
        """Make a new problem go on from `state`."""


@runtime_checkable
class GuidedSearch(Protocol):
    """A search that the problem's own mechanics guide, so that it asks for work and not for
    evaluations. Its other members mean what an `Optimizer`'s do."""

    @property
    def done(self) -> bool: ...

    @property
    def progress(self) -> Progress: ...

    def advance(self) -> Steps[Outcome]:
        """One round. The outcome has the designs worth keeping, which may be none."""

    def findings(self) -> list[str]: ...

    def state(self) -> State: ...

    def restore(self, state: State, history: Evaluations) -> None: ...
