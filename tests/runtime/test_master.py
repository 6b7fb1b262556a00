"""The master and its dispatcher, on a simulated clock so that times are exact."""

from dataclasses import replace

import numpy as np
import pytest

from dlba.balancer.machine import Machine
from dlba.balancer.strategies import NAMES, create_strategy
from dlba.errors import Stopped
from dlba.optimizers.choice import Settings, create
from dlba.problems.protocol import Ahead, Done, Kind, Work
from dlba.runtime.batch import Batch
from dlba.runtime.executor import Withdrawn
from dlba.runtime.master import Master
from dlba.runtime.simulation.executor import Cluster, SimulatedExecutor
from dlba.runtime.simulation.workload import Load, SyntheticProblem, Workload
from tests.balancer.oracle import PAPER_TIMES
from tests.runtime.scenarios import LAYOUT


def simulated(ranks, times=PAPER_TIMES, strategy="dlba", paces=None, noise=0.0, kind=None):
    workload = Workload({"analysis": Load(times, 20)}, 1 / 3, noise)
    executor = (kind or SimulatedExecutor)(Cluster(ranks, paces=paces or {}), workload, seed=0)
    master = Master(executor, create_strategy(strategy))
    return master, SyntheticProblem(LAYOUT, workload, executor.spend, seed=0)


def perform(master, count, sizes=tuple(PAPER_TIMES), per_design=1):
    """The schedule of one batch, having checked that its rows come back in order."""

    def steps():
        items = np.arange(count, dtype=float)[:, None]
        done = yield Work(Kind("analysis", sizes), items, per_design)
        assert np.array_equal(done.values, items)

    master.run(steps())
    return master.take_schedule()


def span(schedule):
    return schedule.end.max() - schedule.start.min()


@pytest.mark.parametrize("strategy", NAMES)
@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 26, 130])
def test_every_item_is_performed_once_on_any_rank_count(ranks, strategy):
    master, _ = simulated(ranks, strategy=strategy, noise=0.3, paces={1: 3.0})
    for count in (140, 1, 20, 60):
        assert perform(master, count, per_design=20).items.sum() == count


def test_groups_of_different_sizes_work_side_by_side_in_one_phase():
    master, _ = simulated(3, {1: 1.0, 2: 0.3})
    for _ in range(4):
        schedule = perform(master, 4, sizes=(1, 2))
    assert sorted(schedule.ranks) == [1, 2, 2, 2]
    assert len(set(schedule.phase)) == 1
    assert span(schedule) == pytest.approx(1.0, abs=0.01)


def test_both_of_two_ranks_compute_and_neither_waits():
    master, _ = simulated(2)
    schedule = perform(master, 40, sizes=(1,))
    assert np.bincount(schedule.first).tolist() == [20, 20]
    assert span(schedule) == pytest.approx(20, abs=0.01)


class Relay:
    """A guided search of three chains, each of which counts up by one a round."""

    progress = findings = state = restore = "unused"

    def __init__(self, rounds, hinted):
        self.left, self._hinted = rounds, hinted
        self.work = [Work(Kind("analysis"), np.array([[100.0 * n]])) for n in range(3)]

    @property
    def done(self):
        return not self.left

    def advance(self):
        self.left -= 1
        if not self._hinted:
            yield Work(Kind("analysis"), np.zeros((3, 1)))
            return
        if not self.work[0].items.any():
            for work in self.work:
                yield Ahead(work)
        for n in range(3):
            done = yield self.work[n]
            self.work[n] = Work(Kind("analysis"), done.values + 1)
            if self.left:
                yield Ahead(self.work[n])


@pytest.mark.parametrize(
    ("ranks", "hinted", "seconds"), [(2, False, 20), (2, True, 15), (1, True, 30), (5, True, 10)]
)
def test_work_that_is_begun_ahead_fills_the_ends_of_rounds(ranks, hinted, seconds):
    (master, problem), search = simulated(ranks, {1: 1.0}), Relay(10, hinted)
    master.search(search, problem, lambda _: None)
    schedule = master.take_schedule()
    assert schedule.items.sum() == 30
    assert seconds <= span(schedule) < seconds + 1.1
    assert not hinted or [work.items.item() for work in search.work] == [10, 110, 210]


def test_the_master_of_a_large_job_computes_only_to_save_a_round():
    master, _ = simulated(250)
    assert set(perform(master, 498, sizes=(1,)).first) == set(range(1, 250))
    assert span(perform(master, 500, sizes=(1,))) == pytest.approx(2, abs=0.05)


def test_cheap_items_are_bundled_and_dear_ones_are_not():
    cheap, dear = simulated(2, {1: 1e-3})[0], simulated(2, {1: 0.07})[0]
    for master in (cheap, dear):
        perform(master, 10, sizes=(1,))
    assert len(perform(cheap, 100, sizes=(1,))) <= 6
    assert len(perform(dear, 100, sizes=(1,))) == 100


def test_design_per_rank_keeps_a_design_on_one_rank():
    master, _ = simulated(8, strategy="design-per-rank")
    schedule = perform(master, 60, per_design=20)
    assert schedule.items.tolist() == [20, 20, 20]
    assert len(set(schedule.first)) == 3


def test_a_rank_that_is_too_slow_to_help_gets_nothing():
    master, _ = simulated(4, paces={3: 2.5})
    perform(master, 60, sizes=(1,))
    schedule = perform(master, 6, sizes=(1,))
    assert np.bincount(schedule.first, minlength=4).tolist() == [2, 2, 2, 0]


def test_a_quarter_of_the_ranks_at_half_speed_costs_little_more_than_it_must():
    master, _ = simulated(32, paces=dict.fromkeys(range(3, 32, 4), 2.0))
    for count in (2000, 660, 220, 80, 20, 20):
        perform(master, count)
    assert master.now() < 1.05 * 3000 / 28


class SlowToPrepare(SimulatedExecutor):
    """Reports that any group took 2 seconds to prepare, which is 4 times what a wide one saves."""

    def collect(self, watch):
        return [report._replace(setup=2.0) for report in super().collect(watch)]


def test_a_wide_group_is_formed_only_once_its_absence_has_cost_as_much_as_its_set_up():
    master, _ = simulated(2, {1: 1.0, 2: 0.5}, kind=SlowToPrepare)
    widest = [perform(master, 3, sizes=(1, 2)).ranks.max() for _ in range(20)]
    assert widest[:8] == [1] * 8
    assert widest[-5:] == [2] * 5


def test_a_size_that_turns_out_slower_is_given_up():
    master, _ = simulated(2, {1: 1.0, 2: 1.5})
    widest = [perform(master, 3, sizes=(1, 2)).ranks.max() for _ in range(8)]
    assert widest == [2, 2, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("mode", ["async", "steady-state"])
def test_an_asynchronous_search_keeps_more_ranks_busy_than_it_has_analyses_per_generation(mode):
    master, problem = simulated(150, noise=0.2)
    optimizer = create("nses", LAYOUT.space, 2, 1, Settings(4, 4, generations=15, mode=mode))
    master.search(optimizer, problem, lambda _: None)
    schedule = master.take_schedule()
    busy = np.minimum(schedule.end, 8) - np.minimum(schedule.start, 8)
    assert optimizer.done
    assert (busy * schedule.ranks).sum() > 0.98 * 149 * 8


def test_an_asynchronous_search_splits_anew_when_the_kind_of_work_changes():
    loads = {"narrow": Load({1: 0.1}, 1), "wide": Load({4: 0.3}, 0.1, lump=2)}
    executor = SimulatedExecutor(Cluster(8), workload := Workload(loads, 0), seed=0)
    master, problem = (
        Master(executor, create_strategy()),
        SyntheticProblem(LAYOUT, workload, float, seed=0),
    )
    optimizer = create("nses", LAYOUT.space, 2, 1, Settings(10, 10, 20, mode="steady-state"))
    master.search(optimizer, problem, lambda _: None)
    schedule = master.take_schedule()
    assert set(zip(schedule.kind, schedule.ranks, strict=True)) == {("narrow", 1), ("wide", 4)}
    assert np.count_nonzero(np.diff(schedule.ranks[schedule.phase.argsort()])) >= 8


def test_the_master_goes_on_after_a_stop():
    master, _ = simulated(5)

    def stop():
        if master.now() > 3:
            raise Stopped

    master.watch = stop
    with pytest.raises(Stopped):
        perform(master, 100)
    master.watch = lambda: None
    master.take_schedule()
    assert 7 <= perform(master, 7).items.sum() <= 7 + 2 * 5  # two tasks a rank were under way


def test_failures_keep_their_rows_when_tasks_finish_out_of_order():
    batch = Batch(Work(Kind("any"), np.zeros((5, 1))))
    first, second = batch.take(2), batch.take(9)
    assert not batch.put(second, Done(np.full((3, 1), 2.0), {1: "late"}))
    assert batch.put(first, Done(np.full((2, 1), 1.0), {0: "early"}))
    assert batch.done().values.ravel().tolist() == [1, 1, 2, 2, 2]
    assert batch.done().failures == {0: "early", 3: "late"}


def test_a_task_that_returns_too_few_rows_is_an_error():
    batch = Batch(Work(Kind("any"), np.zeros((5, 1))))
    with pytest.raises(ValueError, match="2 items of kind any gave 1 rows"):
        batch.put(batch.take(2), Done(np.zeros((1, 1))))


class Stalling(SimulatedExecutor):
    """Now and then other ranks are absent, and the tasks that they had are lost."""

    def __init__(self, *arguments, seed):
        super().__init__(*arguments, seed)
        self.luck, self.groups = np.random.default_rng(seed), {}

    def start(self, task):
        assert self.machine.absent.isdisjoint(task.group)
        self.groups[task.number] = task.group
        super().start(task)

    def collect(self, watch):
        reports = []
        while not reports:
            reports = [each for each in super().collect(watch) if self.groups.pop(each.number, 0)]
        if self.luck.random() < 0.2:
            absent = frozenset(self.luck.integers(1, self.machine.ranks, 3).tolist())
            self.machine = replace(self.machine, absent=absent)
            for number, group in list(self.groups.items()):
                if not absent.isdisjoint(group):
                    reports.append(Withdrawn(number))
                    del self.groups[number]
        return reports


@pytest.mark.parametrize("strategy", NAMES)
@pytest.mark.parametrize("ranks", [2, 7, 26])
def test_every_item_is_performed_once_while_ranks_stall_and_come_back(ranks, strategy):
    master, _ = simulated(ranks, strategy=strategy, noise=0.3, kind=Stalling)
    for count in (140, 20, 60, 300):
        assert perform(master, count, per_design=20).items.sum() == count


def test_a_stall_that_leaves_no_room_for_a_group_stops_the_run():
    machine = Machine((0, 0), absent=frozenset({1}))
    with pytest.raises(Stopped, match="too few ranks for a group of 2"):
        machine.possible_sizes(Kind("analysis", (2,)))
