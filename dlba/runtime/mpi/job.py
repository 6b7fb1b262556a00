"""An MPI job from its first message to its last."""

import time
from collections import Counter
from collections.abc import Callable
from typing import TypeVar, cast

from mpi4py import MPI

from dlba.balancer.machine import Machine
from dlba.problems.protocol import Performer
from dlba.runtime.executor import Executor
from dlba.runtime.mpi.crew import Crew
from dlba.runtime.mpi.executor import MpiExecutor
from dlba.runtime.mpi.failure import abort, portable
from dlba.runtime.mpi.orders import Verdict
from dlba.runtime.mpi.worker import Worker
from dlba.runtime.resources import node_memory
from dlba.runtime.station import Station
from dlba.solvers.protocol import Communicator

_Result = TypeVar("_Result")


def lead_job(
    performer: Performer, world: Communicator, body: Callable[[Executor], _Result], grace: float
) -> _Result:
    """Run `body` on rank 0, and return its result or raise its error everywhere. Collective."""
    assert isinstance(world, MPI.Intracomm)
    machine, origin = _survey(world)
    crew = Crew(world, Station(performer, origin))
    result: _Result | None = None
    error: BaseException | None = None
    if crew.rank == 0:
        executor = MpiExecutor(crew, machine, grace)
        try:
            result = body(executor)
        except BaseException as raised:
            error = raised
    try:
        if crew.rank == 0:
            verdict = executor.close(None if error is None else portable(error, 0))
        else:
            verdict = Worker(crew, grace).serve()
        shared = _wind_up(crew, verdict, result)
    except BaseException as raised:  # the other ranks would wait for this one for ever
        abort(portable(raised, crew.rank))
    if (error := error or verdict.error) is not None:
        raise error
    return cast(_Result, result if crew.rank == 0 else shared)


def _wind_up(crew: Crew, verdict: Verdict, result: object) -> object:
    shared = crew.broadcast(result) if verdict.error is None else None
    crew.disband(verdict.broken)
    return shared


def _survey(world: MPI.Intracomm) -> tuple[Machine, float]:
    """The job's nodes and memory, and this node's clock at a moment common to all. Collective."""
    memory = node_memory()
    world.Barrier()
    found = world.allgather((MPI.Get_processor_name(), memory, time.monotonic()))
    ranks_on = Counter(name for name, _, _ in found)
    numbers = {name: number for number, name in enumerate(ranks_on)}
    machine = Machine(
        nodes=tuple(numbers[name] for name, _, _ in found),
        memory=min(memory / ranks_on[name] for name, memory, _ in found),
    )
    return machine, min(clock for name, _, clock in found if name == found[world.rank][0])
