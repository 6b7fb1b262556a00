"""Cuts work into tasks, and hands them to groups as these come free."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlba.arrays import Floats
from dlba.balancer.costs import Timing
from dlba.balancer.machine import RankGroup
from dlba.balancer.splitter import Split, Splitter
from dlba.balancer.strategies import Strategy
from dlba.balancer.timeline import Timeline, quotas
from dlba.runtime.batch import Batch
from dlba.runtime.executor import Executor, Report, Task, Withdrawn
from dlba.runtime.schedule import Row

LONGEST_TASK = 0.1  # seconds; cheap items are bundled up to this
_SHORT_TASK = 0.02  # a share that takes less is not worth halving
_WORTH_SHARING = 3e-3  # seconds; less work is done sooner than it is sent and fetched
_BUNDLE = 8  # from so many items on, a task hides its fixed cost
_PLENTY = 8  # with this many tasks left for every group, none needs to hold back
_LATENCY = 2e-4  # seconds until a sleeping rank has its task
_LOOKAHEAD = 3e-3  # a group gets its next task this long before it needs it


class _Sent(NamedTuple):
    batch: Batch
    rows: slice
    group: RankGroup
    phase: int
    seconds: float
    timing: Timing
    guessed: bool


class Dispatcher:
    """Performs batches in the order added.

    No barrier parts one phase from the next: a new group starts once its own ranks are free.
    """

    def __init__(self, executor: Executor, strategy: Strategy, longest_task: float) -> None:
        self.rows: list[Row] = []
        self.busy = 0.0
        """The rank-seconds of all finished tasks."""
        self._executor = executor
        self._whole_designs = strategy.whole_designs
        self._longest_task = longest_task
        self._splitter = Splitter(executor.machine, strategy)
        self._timeline = Timeline(executor.machine.ranks)
        self._queue: deque[Batch] = deque()
        self._sent: dict[int, _Sent] = {}
        self._numbers = itertools.count()
        self._split: Split | None = None
        self._phase = -1
        self._left = 0
        """The items still to be handed out in a planned phase."""

    @property
    def backlog(self) -> bool:
        """Whether some items have not been handed out."""
        return bool(self._queue)

    @property
    def idle(self) -> bool:
        return not self._queue and not self._sent

    def add(self, batch: Batch) -> None:
        self._queue.append(batch)

    def abandon(self) -> None:
        """Forget the items that have not been handed out."""
        self._queue.clear()
        self._left = 0

    def fill(self, endless: bool) -> None:
        """Give tasks to all groups that need one. `endless` says that more work will follow."""
        if self._executor.machine is not self._splitter.machine:
            self._splitter.move_to(self._executor.machine)
            self._left = 0
        while self._queue:
            split = self._steady_split() if endless else self._planned_split()
            if split is None or not self._deal(split, endless):
                return

    def collect(self, watch: Callable[[], None]) -> list[Batch]:
        """Wait for at least one task, and return the batches that are now complete."""
        complete = []
        for report in self._executor.collect(watch):
            sent = self._sent.pop(report.number)
            if isinstance(report, Withdrawn):
                self._take_back(sent)
                continue
            self._learn(sent, report)
            if sent.batch.put(sent.rows, report.done):
                complete.append(sent.batch)
        return complete

    def _take_back(self, sent: _Sent) -> None:
        sent.batch.give_back(sent.rows)
        if sent.batch not in self._queue:
            self._queue.appendleft(sent.batch)
        self._timeline.finish(sent.group, self._executor.now())

    def _steady_split(self) -> Split:
        split = self._splitter.steady(self._queue[0].work.kind)
        if split is not self._split:
            self._split, self._phase = split, self._phase + 1
        self._left = 0
        return split

    def _planned_split(self) -> Split | None:
        if self._left <= 0:
            kind = self._queue[0].work.kind
            alike = itertools.takewhile(lambda batch: batch.work.kind == kind, self._queue)
            count = sum(batch.unsent for batch in alike)
            phase = self._splitter.next_phase(kind, count, can_wait=bool(self._sent))
            if phase is None:
                return None
            self._split, self._left = phase
            self._phase += 1
        return self._split

    def _deal(self, split: Split, endless: bool) -> bool:
        """Give one task to each group that needs one. Returns whether to deal again."""
        work, now = self._queue[0].work, self._executor.now()
        unit = work.per_design if self._whole_designs else 1
        durations = unit * self._durations(split)
        rank_waits = self._timeline.waits(now)
        waits = split.worst(rank_waits)
        # Others need enough in hand to last until the master is back from its own task.
        horizon = _LOOKAHEAD + 1.1 * rank_waits.item(0)
        needy = waits < horizon
        if split.masters is not None:
            needy[split.masters] = waits[split.masters] == 0
        chosen = needy.nonzero()[0]
        if not len(chosen):
            return False
        shares = self._shares(split, math.inf if endless else self._left / unit, waits, durations)
        chosen = chosen[shares[chosen] > 0]
        again = False
        for index in chosen[waits[chosen].argsort(kind="stable")].tolist():
            group, wait, duration = split.groups[index], waits.item(index), durations.item(index)
            units = self._task_size(shares.item(index), duration)
            if units >= _BUNDLE and self._splitter.timing(work.kind).wants_single():
                units = 1
            seconds = self._send(group, units * unit, now + wait, duration / unit)
            if not self._queue or self._queue[0].work.kind != work.kind:
                return True
            if not endless and self._left <= 0:
                return True
            again = again or group[0] == 0 or wait + seconds < horizon
        return again

    def _durations(self, split: Split) -> Floats:
        """The seconds that each group needs for the next item."""
        times = self._splitter.timing(self._queue[0].work.kind).times()
        by_size = np.zeros(max(times) + 1)
        by_size[list(times)] = list(times.values())
        return by_size[split.sizes] * split.worst(self._splitter.paces.values)

    def _shares(self, split: Split, count: float, waits: Floats, durations: Floats) -> Floats:
        """How many of the phase's remaining items each group should get, as things stand."""
        if count > _PLENTY * len(waits) * max(self._longest_task / durations.item(0), 1):
            return np.full(len(waits), np.inf)
        if self._stays_with_master(split, count, durations):
            return np.where(np.arange(len(waits)) == split.masters, count, 0.0)
        starts = np.maximum(waits, _LATENCY)
        if split.masters is not None:
            # The master needs no message, but other things being equal it should stay free.
            starts[split.masters] = waits[split.masters] + 0.01 * durations[split.masters]
        return quotas(math.ceil(count), starts, durations).astype(np.float64)

    def _stays_with_master(self, split: Split, count: float, durations: Floats) -> bool:
        """Whether the items left are too little to share: each rank pays a task's fixed cost."""
        if split.masters is None or len(split.members) > len(split.groups):
            return False
        marginal = self._splitter.timing(self._queue[0].work.kind).marginal()
        is_short = count * durations.item(split.masters) < _SHORT_TASK
        return is_short and self._left * marginal < _WORTH_SHARING

    def _task_size(self, share: float, duration: float) -> int:
        """Half of a group's share at a time, so that the last tasks can even out the noise."""
        if share * duration > _SHORT_TASK:
            share = (share + 1) / 2
        return max(int(min(share, self._longest_task / duration)), 1)

    def _send(self, group: RankGroup, count: int, start: float, duration: float) -> float:
        batch = self._queue[0]
        kind, rows = batch.work.kind, batch.take(count)
        if not batch.unsent:
            self._queue.popleft()
        if len(group) > 1:
            for unused in self._splitter.group_cache.use(group, kind):
                self._executor.dissolve(unused)
        number, items = next(self._numbers), batch.work.items[rows]
        self._executor.start(Task(number, group, kind, items))
        seconds = len(items) * duration
        timing = self._splitter.timing(kind)
        self._sent[number] = _Sent(
            batch, rows, group, self._phase, seconds, timing, not timing.known
        )
        self._timeline.add(group, start, seconds)
        self._left -= len(items)
        return seconds

    def _learn(self, sent: _Sent, report: Report) -> None:
        kind, group, paces = sent.batch.work.kind, sent.group, self._splitter.paces
        timing, size = sent.timing, len(group)
        items, seconds = sent.rows.stop - sent.rows.start, report.end - report.start
        if report.setup is not None:
            timing.record_setup(size, report.setup)
        surprise = timing.record(size, items, seconds / paces.of(group))
        if surprise != 1:
            paces.record(group, surprise)
        self._timeline.finish(group, report.end, seconds / sent.seconds if sent.guessed else 1.0)
        self.busy += size * seconds
        self.rows.append((kind.name, items, size, group[0], sent.phase, report.start, report.end))
