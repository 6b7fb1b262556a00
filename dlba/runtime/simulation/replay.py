"""The time of a guided search, by replaying a real run's work on a simulated cluster.

Such a search stops by itself, and its items differ in cost, so no rate per design describes it.
But it asks for the same work on any number of ranks.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from dlba.arrays import Floats
from dlba.balancer.strategies import Strategy, Uniform
from dlba.errors import Stopped
from dlba.optimizers.protocol import Evaluations
from dlba.optimizers.ranking import survivors
from dlba.problems.protocol import GuidedSearch, Kind, Outcome, Problem, Steps, Work
from dlba.runtime.master import Master
from dlba.runtime.schedule import Schedule
from dlba.runtime.simulation.executor import Cluster, SimulatedExecutor
from dlba.runtime.simulation.measured import measured_times
from dlba.runtime.simulation.predict import Prediction
from dlba.runtime.simulation.workload import Load, Workload
from dlba.runtime.start import start_master
from dlba.solvers.protocol import Communicator


@dataclass(frozen=True)
class Stage:
    """The master works `alone` for some seconds, and then asks for items of one kind.

    `work` is each item's time, as a multiple of the mean for its kind.
    """

    alone: float
    kind: str
    work: Floats


@dataclass(frozen=True)
class Recording:
    """The stages of a run's first `rounds`, which did the `share` of its work."""

    workload: Workload
    stages: list[Stage]
    rounds: int
    share: float


def recording(schedule: Schedule, seconds: float, rounds: int, share: float) -> Recording:
    """That of a run which ended `seconds` into its schedule's clock."""
    times = measured_times(schedule)
    order = schedule.start.argsort(kind="stable")
    kind, items, ranks, _, phase, start, end = (each[order] for each in vars(schedule).values())
    usual = np.array([times[name][size] for name, size in zip(kind, ranks, strict=True)])
    work = (end - start) / (items * usual)
    gaps = np.r_[0.0, start[1:] - np.maximum.accumulate(end)[:-1]]
    is_new = (kind[1:] != kind[:-1]) | ((phase[1:] != phase[:-1]) & (gaps[1:] >= 0))
    # Rounds that overlap run into each other, so a run is cut to about the widest phase.
    widest = {name: np.bincount(phase, items * (kind == name)).max() for name in times}
    stages = [
        Stage(max(float(gaps[rows[0]]), 0.0), str(kind[rows[0]]), work[rows].repeat(items[rows]))
        for run in np.split(np.arange(len(kind)), np.flatnonzero(is_new) + 1)
        for rows in np.array_split(run, max(int(items[run].sum() / widest[kind[run[0]]]), 1))
        if len(rows)
    ]
    loads = {name: Load(times[name], 0.0, float(items[kind == name].sum())) for name in times}
    doubt = (
        f"The costs are those of about {share:.0%} of the search, so the times are rough. "
        "For better ones, give a complete run's file to --measured."
    )
    last = max(seconds - float(end.max()), 0.0)
    workload = Workload(loads, 0.0, alone_once=last, doubts=(doubt,) * (share < 1))
    return Recording(workload, stages, rounds, max(share, 0.01))


def pilot_recording(
    problem: Problem, world: Communicator, search: GuidedSearch, front: int, longest: float
) -> Recording:
    """Run the study, or the rounds that begin within `longest` seconds. Collective.

    `front` is the most designs that the study will end with.
    """
    with start_master(problem, world, Uniform(1)) as master:
        found = master and _record(problem, master, search, front, longest)
    recorded: Recording = world.bcast(found)
    return recorded


def _record(
    problem: Problem, master: Master, search: GuidedSearch, front: int, longest: float
) -> Recording:
    kept = []

    def told(outcome: Outcome) -> None:
        kept.append(outcome.evaluations)
        if master.now() > longest and not search.done:
            raise Stopped

    with contextlib.suppress(Stopped):
        master.search(search, problem, told)
        found = Evaluations.join(kept)
        if len(found := found[found.feasible]):
            best = survivors(found.objectives, found.violation, front)
            master.run(problem.postprocess(found.designs[best]))
            master.run(problem.examine(found.designs[best], [0, len(best) // 2, len(best) - 1]))
    progress = search.progress
    return recording(master.take_schedule(), master.now(), progress.generation, progress.fraction)


def replay(recorded: Recording, strategy: Strategy, cluster: Cluster) -> Prediction:
    workload = recorded.workload
    executor = SimulatedExecutor(cluster, workload, seed=0)

    def steps() -> Steps[None]:
        for stage in recorded.stages:
            executor.spend(stage.alone)
            kind = Kind(stage.kind, tuple(sorted(workload.loads[stage.kind].times)))
            yield Work(kind, stage.work.astype([("work", float)]))
        executor.spend(workload.alone_once)

    Master(executor, strategy).run(steps())
    serial = workload.serial_once + sum(stage.alone for stage in recorded.stages)
    whole = 1 / recorded.share
    return Prediction(cluster.ranks, whole * executor.now(), whole * serial, recorded.rounds)
