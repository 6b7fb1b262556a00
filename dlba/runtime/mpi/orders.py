"""What the master and the workers tell each other, besides tasks and reports."""

from typing import NamedTuple, TypeAlias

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


Action: TypeAlias = Task | Dissolve | Receive | Halt | Verdict
"""An order is `(ranks, turns, action)`: the action is the `turns[i]`-th that `ranks[i]` must take.

The master sends it to the first of the ranks, who passes it on. Turns put orders that came by
different ways back in the master's sequence, in which no two groups can wait for each other.
"""


class Failure(NamedTuple):
    error: DlbaError
    broken: bool


class Parked(NamedTuple):
    """A worker's last message."""
