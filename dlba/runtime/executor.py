"""What carries out the master's tasks: one process, an MPI job, or a simulated clock."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from dlba.arrays import Floats
from dlba.balancer.machine import Group, Machine
from dlba.problems.protocol import Done, Kind


class Task(NamedTuple):
    """Items of one kind, for one group to perform in one go."""

    number: int
    group: Group
    kind: Kind
    items: Floats


class Report(NamedTuple):
    """A finished task. `setup` is the seconds spent preparing, if this group had to."""

    number: int
    done: Done
    start: float
    end: float
    setup: float | None


class Executor(Protocol):
    """Each rank takes up what it is given in the order given."""

    @property
    def machine(self) -> Machine: ...

    @property
    def away(self) -> float:
        """The seconds so far that the master has spent on tasks or waiting for them."""

    def now(self) -> float:
        """Seconds since the job began."""

    def start(self, task: Task) -> None:
        """Queue a task on its group, and return at once."""

    def collect(self, watch: Callable[[], None]) -> list[Report]:
        """Perform the master's own task if it has one; else wait for a task to finish.

        Returns all that have finished. `watch` is called during a wait.
        """

    def share(self, payload: object) -> None:
        """Have every rank receive this. No task may be under way."""

    def dissolve(self, group: Group) -> None:
        """Have a group free its communicator and all that it prepared, after its tasks."""
