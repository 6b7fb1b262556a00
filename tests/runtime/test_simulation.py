import math
import time
from dataclasses import replace

import numpy as np
import pytest

from dlba.balancer.strategies import create_strategy
from dlba.optimizers.choice import Settings, create
from dlba.problems.protocol import Done, Kind, Work
from dlba.runtime.master import Master
from dlba.runtime.schedule import Schedule
from dlba.runtime.simulation.executor import Cluster, SimulatedExecutor
from dlba.runtime.simulation.measured import (
    idle_seconds,
    measured_loads,
    measured_noise,
    measured_times,
)
from dlba.runtime.simulation.pilot import pilot_workload
from dlba.runtime.simulation.predict import predict
from dlba.runtime.simulation.replay import recording, replay
from dlba.runtime.simulation.workload import Load, SyntheticProblem, Workload
from dlba.solvers.protocol import Alone
from tests.balancer.oracle import PAPER_TIMES
from tests.runtime.scenarios import LAYOUT


def predicted(cluster, workload, settings, strategy="dlba", effort=0):
    optimizer = create("nses", LAYOUT.space, 2, 1, settings)
    return predict(optimizer, LAYOUT, workload, create_strategy(strategy), cluster, effort)


def paper(infeasible=1 / 3):
    return Workload({"analysis": Load(PAPER_TIMES, 20)}, infeasible)


@pytest.mark.parametrize(
    ("mode", "ranks", "least"),
    [
        *zip(
            ["sync"] * 6,
            (50, 75, 100, 250, 500, 2000),
            (0.984, 0.966, 0.963, 0.896, 0.92, 0.8),
            strict=True,
        ),
        *zip(
            ["steady-state"] * 6,
            (50, 75, 100, 250, 500, 2000),
            (0.993, 0.973, 0.971, 0.918, 0.97, 0.95),
            strict=True,
        ),
    ],
)
def test_efficiency_is_at_least_the_papers(mode, ranks, least):
    assert least <= predicted(Cluster(ranks), paper(), Settings(mode=mode)).efficiency <= 1


@pytest.mark.parametrize(
    ("strategy", "generation"),
    [("design-per-rank", 2 * 20), ("analysis-per-rank", 4), ("fixed", 200 * 0.0541)],
)
def test_the_comparison_patterns_take_the_time_worked_out_by_hand(strategy, generation):
    # 10 designs of 20 samples on 50 ranks, or on 5 for whole designs; generations 0 to 200.
    ranks = 5 if strategy == "design-per-rank" else 50
    prediction = predicted(Cluster(ranks, 0), paper(infeasible=0), Settings(10, 10), strategy)
    assert prediction.generations < 10
    assert prediction.seconds == pytest.approx(201 * generation, rel=0.02)
    assert prediction.serial == pytest.approx(201 * 200)


def test_an_extrapolation_agrees_with_the_whole_simulation():
    arguments = (
        Cluster(16),
        Workload({"analysis": Load(PAPER_TIMES, 3, once=500)}, 0),
        Settings(10, 10, 40),
    )
    short, whole = predicted(*arguments), predicted(*arguments, effort=10**9)
    assert short.generations < whole.generations == 40
    assert short.seconds == pytest.approx(whole.seconds, rel=0.02)


def test_the_masters_cost_per_message_limits_a_large_job():
    # Each task costs the master two messages, so 10 ms a message allows 50 tasks a second.
    settings = Settings(20, 20, mode="steady-state")
    prediction = predicted(Cluster(500, 0.01), paper(), settings)
    assert prediction.serial / prediction.seconds == pytest.approx(50, rel=0.15)


def test_noise_lengthens_a_barrier_by_the_expected_maximum():
    # The largest of 20 normal values lies 1.87 deviations above their mean.
    workload = Workload({"analysis": Load({1: 1.0}, 2)}, 0, noise=0.05)
    prediction = predicted(Cluster(20), workload, Settings(10, 10, 99), effort=10**9)
    assert prediction.seconds == pytest.approx(100 * (1 + 1.87 * 0.05), rel=0.01)


def test_a_schedule_gives_times_idle_time_and_noise():
    rows = [("a", 2, 1, 0, 0, 1.0, 3.0), ("a", 1, 1, 1, 0, 1.0, 5.0), ("a", 1, 2, 0, 1, 6.0, 6.5)]
    schedule = Schedule.of([*rows, ("b", 4, 1, 0, 2, 8.0, 9.0)])
    assert measured_times(schedule) == {"a": {1: 2.0, 2: 0.5}, "b": {1: 0.25}}
    assert idle_seconds(schedule, 0, 10) == 1 + 1 + 1.5 + 1
    assert idle_seconds(schedule, 2, 7) == 1 + 0.5
    seconds = np.random.default_rng(0).lognormal(0, 0.1, 2000)
    noisy = Schedule.of([("a", 1, 1, 0, 0, 0.0, end) for end in seconds])
    assert measured_noise(noisy) == pytest.approx(0.1, rel=0.1)


class Dozing(SyntheticProblem):
    """Sleeps for a millisecond an item, and postprocesses each front design with 7 more."""

    def prepare(self, kind, group):
        pass

    def release(self, group):
        pass

    def perform(self, kind, items, group):
        time.sleep(1e-3 * len(items))
        return Done(items)

    def examine(self, designs, shown):
        yield from ()

    def postprocess(self, designs):
        yield Work(Kind("validation"), np.zeros((7 * len(designs), 1)))


@pytest.mark.parametrize(
    ("seconds", "generations"), [(0, 200), (60, 2)], ids=["cut short", "whole"]
)
def test_a_pilot_finds_the_work_per_design_and_that_on_the_front(seconds, generations):
    problem = Dozing(LAYOUT, Workload({"analysis": Load({1: 1}, 3)}, 0), float, seed=0)
    optimizer = create("nses", LAYOUT.space, 2, 1, Settings(10, 10, generations))
    loads = pilot_workload(problem, Alone(), optimizer, 10, seconds).loads
    assert {name: (load.per_design, load.once) for name, load in loads.items()} == {
        "analysis": (3, 0),
        "validation": (0, 70),
    }
    assert loads["analysis"].times[1] >= 1e-3


class Hard(Dozing):
    """Its first 100 designs are feasible, then one in four of 400, and then one in two."""

    told = 0

    def _limits(self, designs):
        numbers = self.told + np.arange(1, len(designs) + 1)[:, None]
        self.told += len(designs)
        return np.where(numbers <= 100, 0, numbers % np.where(numbers <= 500, 4, 2)) - 0.5


def piloted(longest):
    hard = Hard(LAYOUT, Workload({"analysis": Load({1: 1}, 1)}, 0), float, seed=0)
    optimizer = create("nses", LAYOUT.space, 2, 1, Settings(100, 100, 50))
    return pilot_workload(hard, Alone(), optimizer, 1, 0, longest)


def test_a_pilot_goes_past_a_hard_first_generation_and_keeps_it_apart():
    found = piloted(longest=math.inf)
    assert (len(found.first_infeasible), sum(found.first_infeasible)) == (500, 300)
    assert (found.infeasible, found.doubts) == (pytest.approx(0.5, abs=0.01), ())

    workload = replace(
        found, loads={"analysis": Load({1: 1.0}, 1)}, alone_per_design=0, alone_once=0
    )
    prediction = predicted(Cluster(1), workload, Settings(100, 100, 11), effort=10**6)
    assert prediction.serial == pytest.approx(500 + 10 * 200, rel=0.05)


def test_a_pilot_that_ends_too_early_says_that_it_guesses():
    found = piloted(longest=1e-9)
    assert found.infeasible == pytest.approx(1 / 3) and "is a guess" in found.doubts[0]


def test_a_tasks_fixed_cost_is_found_and_paid_on_every_rank():
    # 2 s a task and 0.1 s an item, but the first task met cold caches.
    tasks = [(1, 9.0), *[(1, 2.1)] * 4, *[(60, 8.0)] * 500]
    [load] = measured_loads(Schedule.of([("a", n, 1, 0, 0, 0.0, end) for n, end in tasks])).values()
    assert [load.seconds(items, 1) for items in (1, 30)] == pytest.approx([2.1, 5], rel=0.01)

    # A generation is 3 + 6 ms on one rank, and 3 + 3 ms and 0.2 for sharing on two.
    workload = Workload({"a": Load({1: 9e-3 / 60}, 1, fixed=3e-3, bundle=60)}, 0)
    found = [
        predicted(Cluster(n, 0), workload, Settings(60, 60, 199), effort=10**6) for n in (1, 2)
    ]
    assert [each.seconds for each in found] == pytest.approx([1.8, 1.24], rel=0.06)


@pytest.mark.parametrize(("per_item", "shared"), [(5e-6, False), (2e-5, False), (1e-4, True)])
def test_work_is_shared_only_if_more_than_a_tasks_fixed_cost_is_at_stake(per_item, shared):
    load = Load({1: per_item + 2e-3 / 100}, 1, fixed=2e-3, bundle=100)
    executor = SimulatedExecutor(Cluster(2), workload := Workload({"a": load}, 0), seed=0)
    master = Master(executor, create_strategy())
    optimizer = create("nses", LAYOUT.space, 2, 1, Settings(100, 100, 80))
    master.search(optimizer, SyntheticProblem(LAYOUT, workload, float, seed=0), lambda _: None)
    schedule = master.take_schedule()
    assert schedule.first[schedule.phase > 40].any() == shared
    assert measured_loads(schedule)["a"].fixed == pytest.approx(2e-3)


def rounds_on_one_rank():
    """Ten rounds of items of 8, 2, 2, 2 and 2 s, and 1 s of the master's work after each."""
    rows, clock = [], 0.0
    for phase in range(10):
        for seconds in (8, 2, 2, 2, 2):
            rows.append(("step", 1, 1, 0, phase, clock, clock + seconds))
            clock += seconds
        clock += 1
    return Schedule.of(rows), clock


@pytest.mark.parametrize(("ranks", "seconds"), [(1, 170), (50, 90)])
def test_a_replayed_round_lasts_at_least_as_long_as_its_longest_item(ranks, seconds):
    found = replay(recording(*rounds_on_one_rank(), 10, 1.0), create_strategy(), Cluster(ranks))
    assert (found.seconds, found.serial) == pytest.approx((seconds, 170), rel=0.01)


def test_a_part_of_a_guided_search_is_extrapolated_with_a_warning():
    recorded = recording(*rounds_on_one_rank(), 10, 0.25)
    assert replay(recorded, create_strategy(), Cluster(1)).seconds == pytest.approx(680, rel=0.01)
    assert "about 25% of the search" in recorded.workload.doubts[0]


def test_rounds_that_overlapped_are_no_wider_than_their_paths():
    rows = [(0, 0, 0, 1.0), (1, 0, 0, 1.5)]
    rows += [(n % 2, n, n / 2, n / 2 + 1) for n in range(2, 8)]
    schedule = Schedule.of([("step", 1, 1, *row) for row in rows])
    assert [len(stage.work) for stage in recording(schedule, 5, 4, 1.0).stages] == [2] * 4


def test_tasks_that_ran_side_by_side_are_one_stage():
    rows = [(0, 0, 0, 3), (1, 0, 0, 1), (1, 1, 1, 2), (0, 2, 4, 5), (1, 2, 4, 5)]
    schedule = Schedule.of([("step", 1, 1, *row) for row in rows])
    stages = recording(schedule, 5, 2, 1.0).stages
    assert [(stage.alone, len(stage.work)) for stage in stages] == [(0, 3), (1, 2)]
