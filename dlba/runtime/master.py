"""The master: it runs a problem's computations, and an optimiser's search, on an executor."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from dlba.arrays import Floats
from dlba.balancer.strategies import Strategy
from dlba.optimizers.protocol import Optimizer
from dlba.problems.protocol import Ahead, Done, GuidedSearch, Outcome, Steps, Work
from dlba.runtime.batch import Batch
from dlba.runtime.dispatcher import LONGEST_TASK, Dispatcher
from dlba.runtime.executor import Executor
from dlba.runtime.schedule import Schedule

_Result = TypeVar("_Result")
_NOTHING = Done(np.empty((0, 0)))
_BATCH_SECONDS = 0.02  # an asynchronous optimiser is asked for this much work at a time,
_BATCH_DESIGNS = 16  # but for few designs, as all of them are bred without news of the others


class SearchProblem(Protocol):
    """All that a search needs of a problem."""

    def evaluate(self, designs: Floats) -> Steps[Outcome]: ...


@dataclass(frozen=True)
class _Computation:
    steps: Steps[Any]
    finish: Callable[[Any], None]


class Master:
    """Lives on rank 0. It can still be used after `watch` or a computation has raised."""

    def __init__(
        self, executor: Executor, strategy: Strategy, longest_task: float = LONGEST_TASK
    ) -> None:
        self.watch: Callable[[], None] = lambda: None
        """Called between tasks and while waiting. It may raise, say `Stopped`; keep it cheap."""
        self.overhead = 0.0
        """The seconds so far spent on planning and dispatch."""
        self._executor = executor
        self._dispatcher = Dispatcher(executor, strategy, longest_task)
        self._waiting: dict[Batch, _Computation] = {}
        self._complete: deque[Batch] = deque()
        self._ahead: dict[int, Batch] = {}
        """Work that is begun and not yet asked for, by its identity."""

    @property
    def ranks(self) -> int:
        return self._executor.machine.ranks

    def now(self) -> float:
        """Seconds since the master began: the clock of the schedule."""
        return self._executor.now()

    def take_schedule(self) -> Schedule:
        """The tasks that have finished since the last call."""
        rows, self._dispatcher.rows = self._dispatcher.rows, []
        return Schedule.of(rows)

    def run(self, steps: Steps[_Result]) -> _Result:
        """Carry out one computation and return its result."""
        with self._running():
            return self._result(steps)

    def search(
        self,
        search: Optimizer | GuidedSearch,
        problem: SearchProblem,
        told: Callable[[Outcome], None],
    ) -> None:
        """Run a search until it is done. `told` is called straight after each batch or round."""
        if not isinstance(search, GuidedSearch):
            self._ask_and_tell(search, problem, told)
            return
        with self._running():
            while not search.done:
                self.watch()
                told(self._result(search.advance()))

    def _result(self, steps: Steps[_Result]) -> _Result:
        results: list[_Result] = []
        self._advance(_Computation(steps, results.append), None)
        while not results:
            self._step(endless=False)
        return results[0]

    def _ask_and_tell(
        self, optimizer: Optimizer, problem: SearchProblem, told: Callable[[Outcome], None]
    ) -> None:
        """An asynchronous optimiser is asked for more whenever a group would otherwise run dry."""
        designs_told, busy_before = 0, self._dispatcher.busy

        def tell(outcome: Outcome) -> None:
            nonlocal designs_told
            optimizer.tell(outcome.evaluations)
            designs_told += len(outcome.evaluations)
            told(outcome)

        with self._running():
            while not optimizer.done:
                if len(self._waiting) > 1 and self._saturated():
                    self._step(endless=True)
                    continue
                designs = optimizer.ask(_room(designs_told, self._dispatcher.busy - busy_before))
                if len(designs):
                    self.watch()
                    self._advance(_Computation(problem.evaluate(designs), tell), None)
                elif self._waiting:
                    self._step(endless=False)
                elif not optimizer.done:
                    raise RuntimeError("the optimiser is not done, but has nothing to evaluate")

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Drop the computations that are unfinished at the end; their last tasks are ignored."""
        try:
            yield
        finally:
            self._dispatcher.abandon()
            self._complete.clear()
            self._ahead.clear()
            while self._waiting:
                self._waiting.popitem()[1].steps.close()

    def _saturated(self) -> bool:
        """Whether there is news to take in, or work left once every group has enough."""
        began = self.now()
        self._dispatcher.fill(endless=True)
        self.overhead += self.now() - began
        return self._dispatcher.backlog or bool(self._complete)

    def _step(self, endless: bool) -> None:
        """Go on until one computation has had its work done, and let it take its next step."""
        while not self._complete:
            self._turn(endless)
            if endless and not self._complete:
                return
        batch = self._complete.popleft()
        self._advance(self._waiting.pop(batch), batch.done())

    def _turn(self, endless: bool) -> None:
        self.watch()
        began = self.now() - self._executor.away
        if not endless:
            self._dispatcher.fill(endless=False)
        complete = self._dispatcher.collect(self.watch)
        self._complete.extend(batch for batch in complete if batch in self._waiting)
        self.overhead += self.now() - self._executor.away - began

    def _advance(self, computation: _Computation, done: Done | None) -> None:
        steps = computation.steps
        try:
            request = next(steps) if done is None else steps.send(done)
            while not isinstance(request, Work):
                if isinstance(request, Ahead):
                    self._ahead[id(request.work)] = self._begun(request.work)
                else:
                    self._share(request.payload)
                request = steps.send(_NOTHING)
        except StopIteration as stop:
            result = stop.value
        else:
            batch = self._ahead.pop(id(request), None) or self._begun(request)
            self._waiting[batch] = computation
            if batch.complete:
                self._complete.append(batch)
            return
        computation.finish(result)

    def _begun(self, work: Work) -> Batch:
        batch = Batch(work)
        self._dispatcher.add(batch)
        return batch

    def _share(self, payload: object) -> None:
        """All work asked for earlier is performed without the payload, and all later with it."""
        while not self._dispatcher.idle:
            self._turn(endless=False)
        began = self.now() - self._executor.away
        self._executor.share(payload)
        self.overhead += self.now() - self._executor.away - began


def _room(designs: int, seconds: float) -> int:
    """How many designs to ask for, given that these many have taken these rank-seconds."""
    return min(max(int(_BATCH_SECONDS * designs / max(seconds, 1e-9)), 1), _BATCH_DESIGNS)
