"""What the master and the workers tell each other, besides tasks and reports."""

from typing import NamedTuple

from dlba.balancer.machine import Group
from dlba.errors import DlbaError
from dlba.runtime.executor import Task


class Dissolve(NamedTuple):
    group: Group


class Receive(NamedTuple):
    """Join the broadcast of a shared payload."""


class Halt(NamedTuple):
    """Finish only what other ranks count on, answer `Parked`, and wait for the `Verdict`."""


class Verdict(NamedTuple):
    """How the job ends: with an error, or else with the result that is broadcast next."""

    error: DlbaError | None
    broken: bool
    """Whether the ranks of some group are out of step, so that it cannot be released."""


class Order(NamedTuple):
    """An action for `ranks`, which is the `turns[i]`-th that `ranks[i]` has to take.

    The master sends it to the first of them, who passes it on. Turns put orders that came by
    different ways back in the master's sequence, in which no two groups can wait for each other.
    """

    ranks: Group
    turns: tuple[int, ...]
    action: Task | Dissolve | Receive | Halt | Verdict


class Failure(NamedTuple):
    error: DlbaError
    broken: bool


class Parked(NamedTuple):
    """A worker's last message."""
