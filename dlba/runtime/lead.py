"""The entry to the runtime: rank 0 leads, and the other ranks serve it."""

from collections.abc import Callable
from typing import TypeVar

from dlba.balancer.strategies import Strategy
from dlba.problems.protocol import Performer
from dlba.runtime.master import Master
from dlba.runtime.station import LocalExecutor
from dlba.solvers.protocol import Communicator

_Result = TypeVar("_Result")


def lead(
    problem: Performer,
    world: Communicator,
    strategy: Strategy,
    body: Callable[[Master], _Result],
    grace: float = 10.0,
) -> _Result:
    """Run `body` on rank 0 while the other ranks perform its tasks. Collective.

    Every rank returns the body's result, which must pickle, or raises its `DlbaError`. An error in
    a task reaches the body from the master. If some rank is still busy `grace` seconds after an
    error, the error is printed once and the job is aborted with the error's exit status.
    """
    if world.size > 1:
        from dlba.runtime.mpi.job import lead_job

        return lead_job(problem, world, lambda executor: body(Master(executor, strategy)), grace)
    executor = LocalExecutor(problem)
    try:
        return body(Master(executor, strategy))
    finally:
        executor.dissolve((0,))
