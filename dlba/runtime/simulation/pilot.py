"""A short real run of a study, to find out what it costs."""

import contextlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from dlba.arrays import Bools, Floats
from dlba.balancer.strategies import Uniform
from dlba.errors import Stopped
from dlba.optimizers.protocol import Optimizer
from dlba.problems.protocol import Outcome, Problem, Steps, Work
from dlba.runtime.master import Master
from dlba.runtime.schedule import Schedule
from dlba.runtime.simulation.measured import (
    idle_seconds,
    infeasible_share,
    measured_loads,
    measured_noise,
    measured_times,
)
from dlba.runtime.simulation.workload import Workload
from dlba.runtime.start import start_master
from dlba.solvers.protocol import Communicator

_Result = TypeVar("_Result")
_UNKNOWN_SHARE = (
    "The pilot ended within the first generation, so the share of infeasible offspring is a guess. "
    "Try a few values of --infeasible."
)
_ROUNDS_PER_SIZE = 3
_TELLING_DESIGNS = 200
_PER_BATCH, _PER_FILE = 6e-5, 0.05
"""Seconds that a run spends and a pilot does not: to keep a batch, and to finish the file."""


class _Tally(NamedTuple):
    """What had been asked for at some moment."""

    time: float
    designs: int
    items: Counter[str]
    requests: Counter[str]


def pilot_workload(
    problem: Problem,
    world: Communicator,
    optimizer: Optimizer,
    front: int,
    seconds: float,
    longest: float | None = None,
) -> Workload:
    """Search for about `seconds`, close a front, and time the wider groups that fit. Collective.

    `front` is the number of designs that the study will end with. Give `longest` if the study's
    length follows the share of infeasible offspring. The search then goes on for up to that many
    seconds, until a generation has been bred from selected parents.
    """
    with start_master(problem, world, Uniform(1)) as master:
        flown = master and _Pilot(problem, master).fly(optimizer, front, seconds, longest)
    found: tuple[Workload, dict[str, Work]] = world.bcast(flown)
    workload, examples = found
    loads = dict(workload.loads)
    for name, work in examples.items():
        for size in work.kind.sizes:
            if size <= world.size and size not in loads[name].times:
                with start_master(problem, world, Uniform(size)) as master:
                    timed = master and _time_item(work, size, master)
                time = world.bcast(timed)
                loads[name] = replace(loads[name], times={**loads[name].times, **time})
    return replace(workload, loads=loads)


def _time_item(work: Work, size: int, master: Master) -> dict[int, float]:
    def steps() -> Steps[None]:
        rows = np.arange(_ROUNDS_PER_SIZE * (master.ranks // size)) % len(work.items)
        yield Work(work.kind, work.items[rows])

    master.run(steps())
    return measured_times(master.take_schedule())[work.kind.name]


class _Pilot:
    def __init__(self, problem: Problem, master: Master) -> None:
        self._problem, self._master = problem, master
        self._items: Counter[str] = Counter()
        self._requests: Counter[str] = Counter()
        self._examples: dict[str, Work] = {}
        self._tallies: list[_Tally] = []
        self._designs = 0
        self._latest: Floats = np.empty((0, 0))
        self._outcomes: list[Outcome] = []
        self._first_batches = 1
        """How many of the outcomes belong to the first generation."""
        self._schedule = Schedule.of([])

    def fly(
        self, optimizer: Optimizer, front: int, seconds: float, longest: float | None
    ) -> tuple[Workload, dict[str, Work]]:
        """The workload, and an example of each kind of work."""

        def told(outcome: Outcome) -> None:
            self._outcomes.append(outcome)
            self._first_batches += optimizer.progress.generation == 0

        def is_enough() -> bool:
            return not longest or optimizer.progress.generation > 1 or self._master.now() > longest

        self._within(seconds, lambda: self._master.search(optimizer, self, told), is_enough)
        end = self._tally()
        first, last = self._window(end, optimizer.done)
        share = self._close(seconds / 2) / front
        closing = {name: items / share for name, items in (self._items - end.items).items()}
        closing |= self._examine(front, seconds / 2)
        loads = {}
        for name, load in measured_loads(self._schedule).items():
            rate, lump = _rate(name, first, last)
            opening = max(last.items[name] - rate * last.designs, 0)
            loads[name] = replace(
                load, per_design=rate, once=opening + closing.get(name, 0), lump=lump
            )
        alone = idle_seconds(self._schedule, first.time, last.time) / (last.designs - first.designs)
        alone = alone if self._outcomes else 0.0
        once = max(idle_seconds(self._schedule, 0, self._master.now()) - alone * end.designs, 0)
        alone, once = alone + _PER_BATCH * len(self._outcomes) / end.designs, once + _PER_FILE
        random, bred = self._infeasible()
        is_guess = longest and not len(bred) and not optimizer.done
        workload = Workload(
            loads,
            infeasible_share(bred),
            measured_noise(self._schedule),
            alone,
            once,
            tuple(random.tolist()),
            (_UNKNOWN_SHARE,) if is_guess else (),
        )
        return workload, {name: self._examples[name] for name in loads}

    def evaluate(self, designs: Floats) -> Steps[Outcome]:
        self._tallies.append(self._tally())
        self._designs += len(designs)
        self._latest = designs
        return self._counted(self._problem.evaluate(designs))

    def _close(self, seconds: float) -> int:
        """Do to a few designs what a run does to its front. Returns how many they were."""
        designs, run = self._latest[: 2 * self._master.ranks], self._master.run
        if any(outcome.reduced.any() for outcome in self._outcomes):
            self._within(seconds, lambda: run(self._counted(self._problem.verify(designs))))
        self._within(seconds, lambda: run(self._counted(self._problem.postprocess(designs))))
        return len(designs)

    def _examine(self, front: int, seconds: float) -> dict[str, float]:
        """The items of each kind that examining a front takes."""
        before = self._items.copy()
        designs = self._latest[np.arange(front) % len(self._latest)]
        steps = self._counted(self._problem.examine(designs, [0, front // 2, front - 1]))
        self._within(seconds, lambda: self._master.run(steps))
        return dict(self._items - before)

    def _tally(self) -> _Tally:
        return _Tally(self._master.now(), self._designs, self._items.copy(), self._requests.copy())

    def _window(self, end: _Tally, whole: bool) -> tuple[_Tally, _Tally]:
        """The stretch that stands for the rest of the search: if it can be, the later half."""
        later = [tally for tally in self._tallies if tally.time > end.time / 2]
        return (self._tallies[0], end) if whole or len(later) < 2 else (later[0], later[-1])

    def _infeasible(self) -> tuple[Bools, Bools]:
        """Which designs were infeasible: in the first generation, and in the latest ones."""
        flags = [~outcome.evaluations.feasible for outcome in self._outcomes]
        first, bred = (
            np.concatenate([np.empty(0, dtype=bool), *some])
            for some in (flags[: self._first_batches], flags[self._first_batches :])
        )
        return first, bred[-max(len(bred) // 2, _TELLING_DESIGNS) :]

    def _counted(self, steps: Steps[_Result]) -> Steps[_Result]:
        try:
            request = next(steps)
            while True:
                if isinstance(request, Work):
                    self._items[request.kind.name] += len(request.items)
                    self._requests[request.kind.name] += 1
                    self._examples[request.kind.name] = request
                request = steps.send((yield request))
        except StopIteration as stop:
            result: _Result = stop.value
            return result

    def _within(
        self,
        seconds: float,
        action: Callable[[], object],
        is_enough: Callable[[], bool] = lambda: True,
    ) -> None:
        """Cut `action` short after `seconds`, once every kind that it asked for has been timed."""
        deadline = self._master.now() + seconds

        def watch() -> None:
            if self._examples and self._master.now() > deadline and is_enough():
                self._gather()
                if set(self._examples) <= set(self._schedule.kind.tolist()):
                    raise Stopped

        self._master.watch = watch
        with contextlib.suppress(Stopped):
            action()
        self._gather()

    def _gather(self) -> None:
        if len(new := self._master.take_schedule()):
            self._schedule += new


def _rate(name: str, first: _Tally, last: _Tally) -> tuple[float, int]:
    """A kind's items per design between two tallies, and the lump in which they come."""
    items, requests = last.items[name] - first.items[name], last.requests - first.requests
    regular = not items or 2 * requests[name] > max(requests.values())
    return items / (last.designs - first.designs), 1 if regular else items // requests[name]
